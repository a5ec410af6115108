//! Tokens to a tree, by precedence: `or`, `and`, `not`, comparisons, sums, products, signs, powers.

use super::tokens::{Token, tokens};
use super::{Binary, Operand, Unary};
use crate::{At, Error, Located, Result, limits};

const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const SIGN: u8 = 7;

/// Each function with the arguments that it takes.
const FUNCTIONS: [(&str, &str); 13] = [
    ("log", "x"),
    ("exp", "x"),
    ("sqrt", "x"),
    ("abs", "x"),
    ("qnorm", "p"),
    ("missing", "x"),
    ("min", "a, b"),
    ("max", "a, b"),
    ("lag", "x, periods"),
    ("lead", "x, periods"),
    ("diff", "x"),
    ("if", "condition, a, b"),
    ("during", "\"first period\", \"last period\""),
];

pub(super) fn parse(source: &str, at: At) -> Result<Operand> {
    let parse = || {
        let mut parser = Parser { source, tokens: tokens(source)?, next: 0, at, nesting: 0 };
        let (root, _) = parser.above(0)?;
        parser.expect(Token::End, "an operator").map(|()| root)
    };
    parse().map_err(|error| {
        let shown: String = source.trim().chars().take(80).collect();
        Error { message: format!("{} in `{shown}`", error.message), ..error }.at(at)
    })
}

struct Parser<'a> {
    source: &'a str,
    tokens: Vec<(Token<'a>, usize)>,
    next: usize,
    at: At,
    nesting: usize,
}

/// A tree with its depth.
type Parsed = (Operand, usize);

fn infix(token: Token) -> Option<(Binary, u8)> {
    Some(match token {
        Token::Word("or") => (Binary::Or, 1),
        Token::Word("and") => (Binary::And, 2),
        Token::Symbol("==") => (Binary::Equal, COMPARISON),
        Token::Symbol("!=") => (Binary::NotEqual, COMPARISON),
        Token::Symbol("<") => (Binary::Less, COMPARISON),
        Token::Symbol("<=") => (Binary::LessOrEqual, COMPARISON),
        Token::Symbol(">") => (Binary::Greater, COMPARISON),
        Token::Symbol(">=") => (Binary::GreaterOrEqual, COMPARISON),
        Token::Symbol("+") => (Binary::Add, 5),
        Token::Symbol("-") => (Binary::Subtract, 5),
        Token::Symbol("*") => (Binary::Multiply, 6),
        Token::Symbol("/") => (Binary::Divide, 6),
        Token::Symbol("^") => (Binary::Power, 8),
        _ => return None,
    })
}

fn deeper(depth: usize) -> Result<usize> {
    if depth >= limits::EXPRESSION_DEPTH {
        let message =
            format!("there are more than {} levels of operations", limits::EXPRESSION_DEPTH);
        return Err(Error::new(message).help("split the expression into several derived columns"));
    }
    Ok(depth + 1)
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].0
    }

    fn accept(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        self.next += usize::from(found && token != Token::End);
        found
    }

    fn expect(&mut self, token: Token, expected: &str) -> Result<()> {
        if self.accept(token) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    fn unexpected(&self, expected: &str) -> Error {
        let rest: String =
            self.source[self.tokens[self.next].1..].trim().chars().take(20).collect();
        let place = if rest.is_empty() { "at the end".into() } else { format!("before `{rest}`") };
        Error::new(format!("expected {expected} {place}"))
            .help("check the parentheses, and put backticks around a name with spaces")
    }

    /// Parses for as long as operators bind tighter than `floor`.
    fn above(&mut self, floor: u8) -> Result<Parsed> {
        self.nesting = deeper(self.nesting)?;
        let (mut left, mut depth) = self.operand()?;
        let mut compared = false;
        while let Some((operator, precedence)) = infix(self.peek()).filter(|found| found.1 > floor)
        {
            if precedence == COMPARISON && std::mem::replace(&mut compared, true) {
                return Err(
                    Error::new("comparisons cannot be chained").help("write `a < x and x < b`")
                );
            }
            self.next += 1;
            let right = self.above(if operator == Binary::Power { SIGN } else { precedence })?;
            depth = deeper(depth.max(right.1))?;
            left = Operand::Binary(operator, Box::new([left, right.0]));
        }
        self.nesting -= 1;
        Ok((left, depth))
    }

    fn operand(&mut self) -> Result<Parsed> {
        let (token, offset) = self.tokens[self.next];
        if matches!(token, Token::End) || token == Token::Symbol(")") || token == Token::Symbol(",")
        {
            return Err(self.unexpected("a value"));
        }
        self.next += 1;
        let leaf = match token {
            Token::Number(number) => Operand::Number(number),
            Token::Text(text) => Operand::Text(text.to_owned()),
            Token::Word("true") => Operand::Number(1.0),
            Token::Word("false") => Operand::Number(0.0),
            Token::Word("not") => return self.prefixed(Unary::Not, NOT),
            Token::Symbol("-") => return self.prefixed(Unary::Negate, SIGN),
            Token::Symbol("+") => return self.above(SIGN),
            Token::Symbol("(") => {
                let inside = self.above(0)?;
                return self.expect(Token::Symbol(")"), "`)`").map(|()| inside);
            }
            Token::Word(name) if self.accept(Token::Symbol("(")) => return self.call(name),
            Token::Word(name) | Token::Quoted(name) if infix(token).is_none() => {
                let column = self.at.column + self.source.floor_char_boundary(offset);
                Operand::Column(Located::new(name.to_owned(), At { column, ..self.at }))
            }
            _ => {
                self.next -= 1;
                return Err(self.unexpected("a value"));
            }
        };
        Ok((leaf, 1))
    }

    fn prefixed(&mut self, operator: Unary, precedence: u8) -> Result<Parsed> {
        Ok(match self.above(precedence)? {
            (Operand::Number(number), depth) if operator == Unary::Negate => {
                (Operand::Number(-number), depth)
            }
            (operand, depth) => (Operand::Unary(operator, Box::new(operand)), deeper(depth)?),
        })
    }

    fn call(&mut self, name: &str) -> Result<Parsed> {
        let Some((_, usage)) = FUNCTIONS.iter().find(|function| function.0 == name) else {
            let error = Error::new(format!("unknown function `{name}`"));
            return Err(
                error.suggest(if name == "ln" { "log" } else { name }, FUNCTIONS.map(|f| f.0))
            );
        };
        let (mut arguments, mut depth) = (Vec::new(), 0);
        while arguments.is_empty() || self.accept(Token::Symbol(",")) {
            let argument = self.above(0)?;
            depth = depth.max(argument.1);
            arguments.push(argument.0);
        }
        self.expect(Token::Symbol(")"), "`)`")?;
        let call = function(name, &arguments).ok_or_else(|| {
            let periods =
                format!(", with a whole number of periods up to {}", limits::PERIODS_APART);
            let detail = if usage.ends_with("periods") { &periods } else { "" };
            Error::new(format!("wrong arguments for `{name}`"))
                .help(format!("write `{name}({usage})`{detail}"))
        })?;
        Ok((call, deeper(depth)?))
    }
}

fn function(name: &str, arguments: &[Operand]) -> Option<Operand> {
    let periods = |rest: &[Operand]| match rest {
        [] => Some(1),
        [Operand::Number(k)] if k.fract() == 0.0 && k.abs() <= limits::PERIODS_APART as f64 => {
            Some(*k as i64)
        }
        _ => None,
    };
    let period = |operand: &Operand| match operand {
        Operand::Text(text) => Some(text.clone()),
        Operand::Number(number) => Some(number.to_string()),
        _ => None,
    };
    let boxed = |operand: &Operand| Box::new(operand.clone());
    Some(match (name, arguments) {
        ("log", [x]) => Operand::Unary(Unary::Log, boxed(x)),
        ("exp", [x]) => Operand::Unary(Unary::Exp, boxed(x)),
        ("sqrt", [x]) => Operand::Unary(Unary::Sqrt, boxed(x)),
        ("abs", [x]) => Operand::Unary(Unary::Abs, boxed(x)),
        ("qnorm", [x]) => Operand::Unary(Unary::NormalQuantile, boxed(x)),
        ("missing", [x]) => Operand::Unary(Unary::Missing, boxed(x)),
        ("min", [a, b]) => Operand::Binary(Binary::Min, Box::new([a.clone(), b.clone()])),
        ("max", [a, b]) => Operand::Binary(Binary::Max, Box::new([a.clone(), b.clone()])),
        ("lag", [x, rest @ ..]) => Operand::Shift(boxed(x), -periods(rest)?),
        ("lead", [x, rest @ ..]) => Operand::Shift(boxed(x), periods(rest)?),
        ("diff", [x, rest @ ..]) => Operand::Difference(boxed(x), periods(rest)?),
        ("if", [c, a, b]) => Operand::If(Box::new([c.clone(), a.clone(), b.clone()])),
        ("during", [first, last]) => Operand::During(period(first)?, period(last)?),
        _ => return None,
    })
}
