//! The error for an unknown key, which knows what other programs call a model's keys.

use crate::Error;

struct Elsewhere {
    names: &'static [&'static str],
    /// The key that does the job here.
    key: &'static str,
    help: &'static str,
}

const ELSEWHERE: [Elsewhere; 6] = [
    Elsewhere {
        names: &["lags", "lag", "nlags", "n_lags", "ylags", "slags"],
        key: "controls",
        help: "lags go under `controls`, as a term with `lags` and `of`",
    },
    Elsewhere {
        names: &["cluster", "clusters", "vce", "vcov", "cov_type", "se"],
        key: "variance",
        help: "set `variance`; its kind `cluster` takes the columns under `by`, and a panel is clustered by unit already",
    },
    Elsewhere {
        names: &["fe", "fixef", "fixed_effects", "effects"],
        key: "absorb",
        help: "fixed effects go under `absorb`",
    },
    Elsewhere {
        names: &["treatment", "treat"],
        key: "did",
        help: "a treatment of 0 and 1 goes under `did`, and any other under `shock`",
    },
    Elsewhere {
        names: &["iv", "instr"],
        key: "instruments",
        help: "instruments go under `instruments`",
    },
    Elsewhere {
        names: &["h", "hor", "hmax", "max_horizon", "steps"],
        key: "horizons",
        help: "set `horizons` to the range of all of them, since one number is that horizon alone",
    },
];

impl Error {
    pub(crate) fn unknown_key(name: &str, known: &[&str]) -> Self {
        let error = Self::new(format!("unknown key `{name}`"));
        match ELSEWHERE.iter().find(|own| own.names.contains(&name) && known.contains(&own.key)) {
            Some(Elsewhere { help, .. }) => error.help(*help),
            None => error.suggest(name, known),
        }
    }
}
