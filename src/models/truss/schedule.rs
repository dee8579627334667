//! What governs each member, and the schedule of the groups.

use super::limits::Constraint;
use super::state::State;
use super::steel::{Steel, is_strut};
use crate::base::text::significant;
use crate::problem::percentage;
use crate::structure::Quantity;
use crate::structure::code::Lengths;
use crate::structure::description::{Check, Governing, ScheduleLine, Step, listing};

/// With more groups, each keeps only its governing check, so that the result stays small.
const MOST_WITH_ALL_CHECKS: usize = 200;

const EQUIVALENT: &str = "the chord's greatest compression between restraints, plus Σ (a b / L) max(0, −Σ N / l) for the \
                          members that end on it";

/// A member's highest demand / limit, if it has limits, and the case that gives it, with its force there.
#[derive(Clone, Copy, Default)]
pub struct Demand {
    pub utilisation: Option<f64>,
    pub case: usize,
    pub force: f64,
    /// Under a design code: the sizes of its greatest tension and compression.
    extremes: [f64; 2],
}

pub struct Schedule<'a> {
    state: &'a State<'a>,
    pub demands: Vec<Demand>,
    /// Under a design code, for each member.
    pub lengths: Vec<Lengths>,
    largest_force: f64,
}

impl<'a> Schedule<'a> {
    pub fn new(state: &'a State<'a>) -> Self {
        let largest = |bar| {
            let forces = (0..state.model.cases.len()).map(|case| (case, state.force(case, bar)));
            let (case, force) = forces.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap_or_default();
            Demand { case, force, ..Demand::default() }
        };
        let demands = (0..state.rates.len()).map(largest).collect();
        let mut schedule = Self { state, demands, lengths: Vec::new(), largest_force: 0.0 };
        match &state.model.steel {
            Some(steel) => schedule.rate_by_code(steel),
            None => schedule.rate_by_limits(),
        }
        schedule
    }

    fn rate_by_limits(&mut self) {
        let (state, limits) = (self.state, &self.state.model.limits);
        for (index, value) in state.constraints.iter().enumerate() {
            if let Constraint::Stress { case, member } | Constraint::Euler { case, member } = limits.constraint(index) {
                let (utilisation, demand) = (Some((value + 1.0).max(0.0)), &mut self.demands[member]);
                if utilisation > demand.utilisation {
                    *demand = Demand { utilisation, case, force: state.force(case, member), ..*demand };
                }
            }
        }
    }

    fn rate_by_code(&mut self, steel: &Steel) {
        let (state, model) = (self.state, self.state.model);
        self.lengths = steel.lengths.all(|bar| state.axes[bar].length);
        let mut peaks = vec![[(0, f64::NEG_INFINITY); 2]; self.demands.len()];
        for &case in &model.limits.for_strength {
            let forces = state.forces(case);
            let compressions = steel.lengths.compressions(&state.axes, &forces);
            for (peaks, sizes) in peaks.iter_mut().zip(forces.into_iter().zip(compressions)) {
                for (peak, size) in peaks.iter_mut().zip(<[f64; 2]>::from(sizes)).filter(|(peak, size)| *size > peak.1)
                {
                    *peak = (case, size);
                }
            }
        }
        self.largest_force = peaks.iter().flatten().fold(0.0, |most, peak| peak.1.max(most));
        for (bar, peaks) in peaks.into_iter().enumerate() {
            let (catalogue, level) = state.choice(steel, bar);
            let resistance = steel.resistance(catalogue, level, self.lengths[bar]);
            let extremes = peaks.map(|(_, force)| force.max(0.0));
            let ratios = [peaks[0].1 / resistance.tension, peaks[1].1 / resistance.compression];
            let (side, is_strut) =
                (usize::from(ratios[1] > ratios[0]), is_strut(extremes[0], extremes[1], self.largest_force));
            let utilisation =
                Some((steel.utilisation * ratios[side]).max(resistance.slenderness[usize::from(is_strut)]));
            let case = peaks[side].0;
            self.demands[bar] = Demand { utilisation, case, force: state.force(case, bar), extremes };
        }
    }

    fn checks(&self, bar: usize) -> Vec<Check> {
        let Some(steel) = &self.state.model.steel else { return Vec::new() };
        let extremes = self.demands[bar].extremes;
        let is_strut = is_strut(extremes[0], extremes[1], self.largest_force);
        let mut checks = steel.checks(self.state.choice(steel, bar), self.lengths[bar], extremes, is_strut);
        let own = self.state.model.limits.for_strength.iter().map(|&case| -self.state.force(case, bar));
        if extremes[1] > own.fold(0.0, f64::max) {
            let (symbol, unit) = ("Demand".into(), self.state.model.units.name(Quantity::Force));
            let step = Step { symbol, formula: EQUIVALENT.into(), value: extremes[1], unit, clause: String::new() };
            let pushed = checks.iter_mut().filter(|check| check.demand == extremes[1]);
            pushed.for_each(|check| check.steps.push(step.clone()));
        }
        if self.state.model.groups.len() > MOST_WITH_ALL_CHECKS {
            checks.truncate(1);
        }
        checks
    }

    pub fn lines(&self) -> Vec<ScheduleLine> {
        let (state, model) = (self.state, self.state.model);
        let mut groups = vec![Vec::new(); model.groups.len()];
        model.members.iter().enumerate().for_each(|(bar, member)| groups[member.group].push(bar));
        let line = |(group, bars): (usize, &Vec<usize>)| {
            // All members of an unheld chord are used alike, and the one with the greatest force stands for them.
            let rank = |bar: usize| (self.demands[bar].utilisation, self.demands[bar].force.abs());
            let is_higher = |bar: usize, than: usize| rank(bar) > rank(than);
            let worst = bars.iter().fold(bars[0], |worst, &bar| if is_higher(bar, worst) { bar } else { worst });
            let (length, mass) =
                (bars.iter().map(|&bar| state.axes[bar].length).sum(), bars.iter().map(|&bar| state.mass(bar)).sum());
            let (material, profile, Demand { utilisation, case, force, .. }) =
                (&model.materials[group], state.profile(worst), self.demands[worst]);
            let governing = |utilisation| {
                let member = model.members[worst].label.to_string();
                Governing { utilisation, member, combination: case + 1, force, checks: self.checks(worst) }
            };
            let by_length = profile.and_then(|profile| profile.cost).map(|cost| cost * length);
            ScheduleLine {
                group: model.groups[group].to_string(),
                section: profile.map(|profile| profile.name.clone()),
                material: material.name.clone(),
                area: state.area(worst),
                count: bars.len(),
                cost: by_length.or(material.cost.map(|cost| cost * mass)),
                governing: utilisation.map(governing),
                length,
                mass,
            }
        };
        groups.iter().enumerate().map(line).collect()
    }

    /// The schedule for the printed summary.
    pub fn tables(&self, lines: &[ScheduleLine]) -> Vec<String> {
        let model = self.state.model;
        let titled = |title: &str, quantity| match model.units.name(quantity) {
            unit if unit.is_empty() => title.to_string(),
            unit => format!("{title} ({unit})"),
        };
        let (length, mass) = (titled("length", Quantity::Length), titled(model.amount(), Quantity::Mass));
        let utilisation = |line: &ScheduleLine| line.governing.as_ref().map(|governing| governing.utilisation);
        let shown = |utilisation: Option<f64>| utilisation.map_or("-".into(), percentage);
        if model.steel.is_none() {
            let row = |line: &ScheduleLine| {
                let [area, mass] = [line.area, line.mass].map(|value| significant(value, 6));
                vec![line.group.clone(), line.count.to_string(), area, mass, shown(utilisation(line))]
            };
            let header = ["group", "members", &titled("area", Quantity::Area), &mass, "utilisation"];
            return vec![listing(&header, lines.iter().map(row), &[])];
        }
        let row = |lines: &[&ScheduleLine]| {
            let total = |of: fn(&ScheduleLine) -> f64| significant(lines.iter().map(|line| of(line)).sum(), 6);
            let worst = lines
                .iter()
                .filter_map(|line| line.governing.as_ref())
                .max_by(|a, b| a.utilisation.total_cmp(&b.utilisation));
            let check = worst.and_then(|worst| worst.checks.first()).map(|check| check.name.clone());
            let (count, section) = (lines.iter().map(|line| line.count).sum::<usize>(), lines[0].section.clone());
            let (length, mass, utilisation) =
                (total(|line| line.length), total(|line| line.mass), shown(worst.map(|worst| worst.utilisation)));
            vec![section.unwrap_or_default(), count.to_string(), length, mass, utilisation, check.unwrap_or_default()]
        };
        let header = ["group", "section", "members", &length, &mass, "utilisation", "governed by"];
        let by_group = lines.iter().map(|line| [vec![line.group.clone()], row(&[line])].concat());
        let mut sorted: Vec<&ScheduleLine> = lines.iter().collect();
        sorted.sort_by(|a, b| a.area.total_cmp(&b.area).then_with(|| a.section.cmp(&b.section)));
        let by_section: Vec<Vec<String>> = sorted.chunk_by(|a, b| a.section == b.section).map(row).collect();
        let mut tables = vec![listing(&header, by_group, &[0, 1, 6])];
        if by_section.len() < lines.len() {
            tables.push(listing(&header[1..], by_section.into_iter(), &[0, 5]));
        }
        tables
    }
}
