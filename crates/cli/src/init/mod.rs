//! `hdlp init`: a commented spec for a data file, which is tried before it is written.

mod dataset;
mod model;

use std::path::Path;

use hdlp_data::{Access, Datasets, Frame, Recipe};
use hdlp_project::text::shell_quote;
use hdlp_runner::Study;
use hdlp_spec::{At, Error, Name, Result, Spec, keyword};

use crate::arguments::Init;
use crate::{Status, terminal};
use dataset::key;

/// A model for as long as only the dataset matters.
const STAND_IN: &str = "models: {m: {outcome: y, shock: x, horizons: 0}}";

pub fn init(options: &Init) -> anyhow::Result<Status> {
    let name = options.data.file_name().unwrap_or_default().to_string_lossy();
    let name = name.split('.').find(|part| !part.is_empty()).unwrap_or("spec");
    let prints = options.out.as_deref() == Some(Path::new("-"));
    let path =
        options.out.clone().filter(|_| !prints).unwrap_or_else(|| format!("{name}.yaml").into());
    if !prints && path.exists() {
        return Err(Error::new(format!("`{}` exists", path.display()))
            .help("pass `--out` with another name")
            .into());
    }
    // The draft exists only in memory, so errors cannot point into it.
    let (text, summary) = draft(options, name, &path).map_err(|error| {
        let is_in_draft = error.file.is_none() || error.file == Some(path.display().to_string());
        let error =
            if is_in_draft { Error { file: None, at: At::default(), ..error } } else { error };
        let names_key = error
            .help
            .as_ref()
            .is_some_and(|help| help.contains("set `") || help.contains("on the dataset"));
        Error {
            help: error.help.map(|help| {
                if names_key { format!("{help} (here, with `--set KEY=VALUE`)") } else { help }
            }),
            ..error
        }
    })?;
    if prints {
        terminal::print(text.trim_end());
    } else {
        hdlp_data::write_atomically(&path, text.as_bytes())
            .map_err(|error| Error::io("write", &path, error))?;
        let shown = shell_quote(&path.display().to_string());
        terminal::print(&format!(
            "{summary}\nWrote {shown}. Edit its model, then: hdlp run {shown}"
        ));
    }
    Ok(Status::Done)
}

/// A name as YAML, in quotes unless it is plainly a word.
fn quote(name: &str) -> String {
    let is_word = name.starts_with(char::is_alphabetic)
        && name.chars().all(|c| c.is_alphanumeric() || "_./".contains(c));
    if is_word && !name.eq_ignore_ascii_case("null") {
        name.to_owned()
    } else {
        serde_json::Value::from(name).to_string()
    }
}

/// The spec's text, and what was found in the data. If no way to read the file gives a model, the
/// error is that of the likeliest.
fn draft(options: &Init, title: &str, path: &Path) -> Result<(String, String)> {
    let draft = Draft::new(options, title, path)?;
    let mut first_error = None;
    for recipe in draft.recipes()? {
        match draft.follow(&recipe) {
            Ok(done) => return Ok(done),
            Err(error) => _ = first_error.get_or_insert(error),
        }
    }
    Err(first_error.expect("there is always a recipe"))
}

struct Draft<'a> {
    options: &'a Init,
    title: &'a str,
    /// Where the spec will be.
    path: &'a Path,
    /// The dataset's `path`, and the keys from `--set`.
    keys: String,
}

impl<'a> Draft<'a> {
    fn new(options: &'a Init, title: &'a str, path: &'a Path) -> Result<Self> {
        let file =
            hdlp_project::relative_path(&options.data, path).map_err(|e| unreadable(options, e))?;
        let mut keys = key("path", quote(&file));
        for setting in &options.set {
            let (name, value) = setting.split_once('=').ok_or_else(|| {
                Error::new(format!("`--set {setting}` has no value"))
                    .help("write `--set KEY=VALUE`")
            })?;
            keys += &key(&quote(name), quote(value));
        }
        Ok(Self { options, title, path, keys })
    }

    fn text(&self, keys: &str, model: &str) -> String {
        format!("version: 1\ntitle: {}\n\ndatasets:\n  data:\n{keys}\n{model}", quote(self.title))
    }

    fn spec(&self, keys: &str, model: &str) -> Result<Spec> {
        let mut spec = Spec::parse(&self.text(keys, model), self.path)?;
        // The spec's folder may not exist yet.
        let file = std::path::absolute(&self.options.data);
        spec.datasets[0].path.value =
            file.map_err(|error| unreadable(self.options, error))?.display().to_string();
        Ok(spec)
    }

    fn recipes(&self) -> Result<Vec<Recipe>> {
        let (options, name) =
            (self.options, |text: &String| Name::new(text.clone(), At::default()));
        let spec = self.spec(&(self.keys.clone() + &key("time", "t")), STAND_IN)?;
        let mut dataset = spec.datasets[0].clone();
        dataset.time.value = options.time.iter().map(name).collect();
        dataset.unit = options.unit.as_ref().map(name);
        let bytes = std::fs::read(&options.data).map_err(|error| unreadable(options, error))?;
        hdlp_data::recipes(&bytes, &dataset, &options.data)
    }

    fn follow(&self, recipe: &Recipe) -> Result<(String, String)> {
        let (keys, datasets) = self.load(recipe)?;
        let loaded = datasets.get("data").expect("the dataset is not optional");
        let (frame, found) = (&loaded.frame, loaded.frame.describe());

        for (outcome, shock, is_treatment) in model::roles(frame, self.options)? {
            let model = model::model(frame, &outcome, &shock, is_treatment);
            // Whether there are enough rows shows without a bootstrap.
            if !estimates(&self.spec(&keys, &model.replace(model::AUTO, ""))?, &datasets) {
                continue;
            }
            terminal::messages("note", &loaded.notes);
            let role = if is_treatment { "treatment" } else { "shock" };
            let counted = match recipe.time == ["row_number"] && self.options.time.is_empty() {
                true => "\nNo column holds periods, so the rows are counted; `--time` names one.",
                false => "",
            };
            let next =
                "`hdlp check` shows the rows that each model uses, and `hdlp run` estimates them";
            return Ok((
                format!("# {found}.\n# {next}.\n{}", self.text(&keys, &model)),
                format!(
                    "Found {found}.{counted}\nTo start with, the outcome is `{outcome}` and the {role} is `{shock}`."
                ),
            ));
        }
        Err(Error::new(format!("no model that was tried has enough rows in these data ({found})"))
            .help(
                "name the columns with `--outcome` and `--shock`, and check `--time` and `--unit`",
            ))
    }

    /// The dataset's keys in full, with the frequency and step that its periods show, and its data.
    fn load(&self, recipe: &Recipe) -> Result<(String, Datasets)> {
        let transforms = dataset::transforms(recipe);
        let load = |keys: &str| {
            let spec = self.spec(&format!("{keys}{transforms}"), STAND_IN)?;
            Datasets::load(&spec, &Access::default(), false)
        };
        let add = |keys: &mut String, name: &str, value: Option<String>| {
            let value = value.filter(|_| !keys.contains(&format!("\n    {name}:")));
            keys.extend(value.map(|value| key(name, value)));
        };

        let mut keys = self.keys.clone() + &dataset::index(recipe);
        add(&mut keys, "frequency", recipe.frequency.as_ref().map(keyword));
        let mut datasets = load(&keys)?;
        let frame: &Frame = &datasets.get("data").expect("the dataset is not optional").frame;
        if !recipe.are_events {
            add(&mut keys, "frequency", frame.calendar.0.as_ref().map(keyword));
            if frame.longest_step() > frame.stride.step() {
                add(&mut keys, "step", Some(frame.longest_step().to_string()));
                datasets = load(&keys)?;
            }
        }
        Ok((keys + &transforms, datasets))
    }
}

fn unreadable(options: &Init, error: std::io::Error) -> Error {
    Error::io("read", &options.data, error).help("give the path of a data file")
}

fn estimates(spec: &Spec, datasets: &Datasets) -> bool {
    Study::new(spec, datasets)
        .and_then(|study| Ok(study.run(None, &())?.failed_cells().is_empty()))
        .unwrap_or(false)
}
