//! Arranges results for one exhibit: which series it shows, and along which axes.

use hdlp_data::time::Calendar;
use hdlp_runner::{CellResult, Experiment, Results, SimulationResult};
use hdlp_spec::{
    Cell, Exhibit, Grid, Located, Model, Name, Range, Show, Simulation, Spec, TERM, text,
};
use indexmap::IndexMap;

use crate::labels::Labels;

/// Without a `report`, a grid with more cells than this gets a specification curve as its figure.
const MOST_DRAWN_CELLS: usize = 60;
/// And its table shows at most this many horizons.
const MOST_DEFAULT_HORIZONS: usize = 7;

#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Estimated(&'a CellResult),
    Simulated(&'a Simulation, &'a SimulationResult, &'a Experiment<'a>),
}

/// One term of one cell.
#[derive(Clone)]
pub(crate) struct Series<'a> {
    /// Its value on each axis of the grid, and on `term`.
    pub keys: IndexMap<&'a str, String>,
    pub model: &'a Model,
    pub term: usize,
    pub source: Source<'a>,
}

impl<'a> Series<'a> {
    pub fn estimated(&self) -> Option<&'a CellResult> {
        if let Source::Estimated(result) = self.source { Some(result) } else { None }
    }

    pub fn key(&self, axes: &[String]) -> Vec<&str> {
        axes.iter().map(|axis| self.keys[axis.as_str()].as_str()).collect()
    }
}

/// The series that share their values on some axes, in order of appearance.
pub(crate) fn group_by<'s, 'a>(
    series: impl IntoIterator<Item = &'s Series<'a>>,
    axes: &[String],
) -> Vec<Vec<&'s Series<'a>>> {
    let mut groups: IndexMap<Vec<&str>, Vec<&Series>> = IndexMap::new();
    series.into_iter().for_each(|one| groups.entry(one.key(axes)).or_default().push(one));
    groups.into_values().collect()
}

/// An exhibit, or one of those that its `each` makes.
pub(crate) struct View<'a> {
    pub exhibit: &'a Located<Exhibit>,
    pub name: String,
    pub caption: String,
    pub series: Vec<Series<'a>>,
    pub panels: Vec<String>,
    /// The axes of a figure's lines or of a table's rows.
    pub inner: Vec<String>,
    pub labels: Labels<'a>,
}

impl<'a> View<'a> {
    /// None at all if every cell of the exhibit was skipped.
    pub fn all(exhibit: &'a Located<Exhibit>, results: &'a Results<'a>) -> Vec<Self> {
        let labels = Labels {
            spec: results.study.spec,
            datasets: results.study.datasets,
            own: Some(&exhibit.labels),
        };
        let mut series = series(exhibit, results);
        series.retain(|one| {
            exhibit
                .only
                .iter()
                .all(|(axis, values)| values.iter().any(|value| **value == one.keys[axis.as_str()]))
        });
        let names = |axes: &[Name]| axes.iter().map(Name::to_string).collect::<Vec<_>>();
        let (each, mut panels) = (names(&exhibit.each), names(&exhibit.panels));
        let mut inner = [names(&exhibit.lines), names(&exhibit.rows)].concat();
        // An axis that is not placed, and that still tells series apart, is placed last.
        let has_lines =
            !matches!(exhibit.show()[0], Show::Selection | Show::Hdaic | Show::Coefficients);
        for axis in series
            .first()
            .map(|first| first.keys.keys().copied().collect::<Vec<_>>())
            .unwrap_or_default()
        {
            let placed = [&each[..], &panels, &inner].concat();
            let differs = |a: &Series, b: &Series| match (a.source, b.source) {
                (Source::Simulated(x, ..), Source::Simulated(y, ..)) if !has_lines => {
                    !same_process(x, y) && a.keys[axis] != b.keys[axis]
                }
                _ => a.keys[axis] != b.keys[axis],
            };
            if group_by(&series, &placed)
                .iter()
                .any(|group| group.iter().any(|one| differs(one, group[0])))
            {
                if has_lines { &mut inner } else { &mut panels }.push(axis.to_owned());
            }
        }
        let views = group_by(&series, &each).into_iter().map(|group| {
            let mut view = Self {
                exhibit,
                name: [exhibit.name()]
                    .into_iter()
                    .chain(group[0].key(&each))
                    .map(text::slug)
                    .collect::<Vec<_>>()
                    .join("_"),
                caption: exhibit.caption.clone().unwrap_or_else(|| labels.heading(exhibit.name())),
                series: group.iter().copied().cloned().collect(),
                panels: panels.clone(),
                inner: inner.clone(),
                labels,
            };
            if !each.is_empty() {
                view.caption = format!("{}: {}", view.caption, view.label(group[0], &each));
            }
            view
        });
        views.collect()
    }

    /// A series' values on some axes, in words.
    pub fn label(&self, series: &Series, axes: &[String]) -> String {
        let words = axes
            .iter()
            .map(|axis| self.labels.value(series.model, axis, &series.keys[axis.as_str()]));
        words.collect::<Vec<_>>().join(", ")
    }

    /// The exhibit's horizons, or else those of its series in increasing order.
    pub fn horizons(&self) -> Vec<i32> {
        let all: std::collections::BTreeSet<i32> =
            self.series.iter().flat_map(|one| one.model.horizons.iter().copied()).collect();
        self.exhibit
            .horizons
            .as_ref()
            .map_or_else(|| all.into_iter().collect(), |horizons| horizons.to_vec())
    }

    /// The calendar, if all series have the same.
    pub fn calendar(&self) -> Calendar {
        let of =
            |one: &Series| Some(self.labels.datasets.get(one.model.data.as_ref()?)?.frame.calendar);
        of(&self.series[0])
            .filter(|first| self.series.iter().all(|one| of(one) == Some(*first)))
            .unwrap_or_default()
    }

    pub fn horizon_heading(&self) -> String {
        match self.calendar().0 {
            Some(_) => format!("Horizon ({})", self.calendar().unit_of_time()),
            None => "Horizon".to_owned(),
        }
    }

    pub fn has_pre_trends(&self) -> bool {
        self.series.iter().any(|one| one.model.did.is_some() && one.model.horizons.first() < -1)
    }

    /// The confidence levels in percent, in increasing order.
    pub fn levels(&self, default: &[f64]) -> Vec<f64> {
        let mut levels = self.exhibit.levels.as_deref().map_or(default, |levels| levels).to_vec();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        levels
    }
}

fn same_process(a: &Simulation, b: &Simulation) -> bool {
    a.process == b.process && a.model.outcome == b.model.outcome
}

fn series<'a>(exhibit: &Exhibit, results: &'a Results<'a>) -> Vec<Series<'a>> {
    fn keys<'a, T>(grid: &'a Grid<T>, cell: &Cell<T>, term: &str) -> IndexMap<&'a str, String> {
        let axes = grid.axes.iter().map(|axis| axis.name.as_str()).zip(cell.values.iter().cloned());
        axes.chain([(TERM, term.to_owned())]).collect()
    }
    let mut series = Vec::new();
    let asks_for_terms =
        exhibit.differences.as_deref() == Some(&true) || exhibit.only.contains_key(TERM);
    for (grid, cell, result) in results.models().filter(|cell| *cell.0.name == exhibit.source()) {
        let terms = match exhibit.show()[0] {
            Show::Selection | Show::Hdaic => {
                usize::from(result.horizons.iter().any(|at| !at.paths.is_empty()))
            }
            _ if asks_for_terms => result.terms.len(),
            _ => result.coefficients,
        };
        let source = Source::Estimated(result);
        series.extend((0..terms).map(|term| Series {
            keys: keys(grid, cell, &result.terms[term]),
            model: &cell.content,
            term,
            source,
        }));
    }
    for (grid, cell, result, experiment) in
        results.simulations().filter(|cell| *cell.0.name == exhibit.source())
    {
        let (model, source) =
            (&cell.content.model, Source::Simulated(&cell.content, result, experiment));
        series.push(Series { keys: keys(grid, cell, &model.shock[0]), model, term: 0, source });
    }
    series
}

/// A figure and a table for each model and simulation.
pub(crate) fn default_exhibits(spec: &Spec) -> Vec<Located<Exhibit>> {
    let models = spec
        .models
        .iter()
        .map(|g| (&g.name, &g.axes, g.cells.iter().map(|c| &c.content).collect::<Vec<_>>(), false));
    let simulations = spec
        .simulations
        .iter()
        .map(|g| (&g.name, &g.axes, g.cells.iter().map(|c| &c.content.model).collect(), true));
    let mut exhibits = Vec::new();
    for (name, axes, models, is_simulation) in models.chain(simulations) {
        let horizons: std::collections::BTreeSet<i32> =
            models.iter().flat_map(|model| model.horizons.iter().copied()).collect();
        let range = |horizons: &[i32]| {
            Range::parse(&horizons.iter().map(i32::to_string).collect::<Vec<_>>())
                .ok()
                .map(|range| Located::new(range, name.at))
        };
        let shown = spaced(&horizons.into_iter().collect::<Vec<_>>());
        let base = Exhibit {
            model: (!is_simulation).then(|| name.clone()),
            simulation: is_simulation.then(|| name.clone()),
            caption: Some(
                spec.labels
                    .get(name.as_str())
                    .cloned()
                    .unwrap_or_else(|| crate::labels::prose(name)),
            ),
            ..Exhibit::default()
        };
        let file = Some(Name::new(text::slug(name), name.at));
        let mut figure = Exhibit { figure: file.clone(), ..base.clone() };
        let varying = axes
            .iter()
            .filter(|axis| axis.values.len() > 1 && *axis.name != "estimator")
            .map(|axis| axis.name.clone());
        let mut varying: Vec<Name> = varying.collect();
        if axes.iter().any(|axis| *axis.name == "estimator")
            && models.iter().any(|model| model.terms().len() > 1)
        {
            varying.push(Name::new(TERM.into(), name.at));
        }
        if models.len() > MOST_DRAWN_CELLS && !is_simulation {
            figure.show = Some(Located::new(vec![Show::SpecificationCurve], name.at));
            figure.horizons = range(&shown[shown.len() / 2..][..1]);
        } else {
            figure.panels =
                varying.split_off(varying.len().saturating_sub(if is_simulation { 1 } else { 2 }));
            figure.each = varying;
        }
        let differences = models
            .iter()
            .any(|model| !model.differences().is_empty())
            .then(|| Located::new(true, name.at));
        let table = Exhibit { table: file, horizons: range(&shown), differences, ..base };
        exhibits.extend([figure, table].map(|exhibit| Located::new(exhibit, name.at)));
    }
    exhibits
}

/// A few of the horizons, at round steps where there are such.
pub(crate) fn spaced(horizons: &[i32]) -> Vec<i32> {
    if horizons.len() <= MOST_DEFAULT_HORIZONS + 2 {
        return horizons.to_vec();
    }
    let at_step = |step: i32| {
        horizons.iter().copied().filter(|h| h % step == 0 || *h == horizons[0]).collect::<Vec<_>>()
    };
    let round = [2, 4, 5, 8, 10, 12, 20, 25, 50, 100]
        .into_iter()
        .map(at_step)
        .find(|some| some.len() <= MOST_DEFAULT_HORIZONS);
    round.filter(|some| some.len() > 2).unwrap_or_else(|| {
        horizons.iter().copied().step_by(horizons.len().div_ceil(MOST_DEFAULT_HORIZONS)).collect()
    })
}
