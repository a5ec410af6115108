//! The expressions of `derive`, `filter`, `sample` and `states`.

mod parse;
mod tokens;

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{At, Located, Result};

#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    pub source: Located<String>,
    pub root: Operand,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    Number(f64),
    Text(String),
    Column(Located<String>),
    Unary(Unary, Box<Operand>),
    Binary(Binary, Box<[Operand; 2]>),
    /// The value this many periods later, or earlier if negative.
    Shift(Box<Operand>, i64),
    /// The change over this many periods.
    Difference(Box<Operand>, i64),
    /// A condition and its two values.
    If(Box<[Operand; 3]>),
    /// The first and last period, as written.
    During(String, String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Not,
    Log,
    Exp,
    Sqrt,
    Abs,
    NormalQuantile,
    Missing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
}

impl Expression {
    /// Parses text that starts at `at` in the spec.
    pub fn parse(text: &str, at: At) -> Result<Self> {
        Ok(Self { root: parse::parse(text, at)?, source: Located::new(text.trim().to_owned(), at) })
    }
}

impl<'de> Deserialize<'de> for Expression {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let source = Located::<String>::deserialize(deserializer)?;
        Self::parse(&source, source.at)
            .map_err(|error| serde::de::Error::custom(crate::Error { at: At::default(), ..error }))
    }
}

impl Serialize for Expression {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.source.serialize(serializer)
    }
}

impl JsonSchema for Expression {
    fn schema_name() -> Cow<'static, str> {
        "Expression".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "An expression over columns, such as 100 * diff(log(gdp)).",
            "type": ["string", "number", "boolean"],
        })
    }
}
