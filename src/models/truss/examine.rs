//! What the verdict on a design leaves out: warnings, and the list of what was not checked.

use super::limits::Euler;
use super::model::Model;
use super::sizes::Section;
use super::state::State;
use super::steel::Steel;
use super::unchecked::{Asked, Bar, Unchecked};
use crate::base::text::significant;
use crate::fem::truss::{Springs, Stiffness};
use crate::structure::profile::Profile;

/// If no member uses this share of its resistance, the loads are likely to be in the wrong unit.
const IDLE: f64 = 0.02;

pub struct Examined {
    pub warnings: Vec<String>,
    pub not_checked: Vec<String>,
    /// The least of the cases for strength.
    pub buckling_factor: Option<f64>,
}

/// `stiffness` has the design's factor, and is left with another.
pub fn examine(state: &State, stiffness: &mut Stiffness) -> Examined {
    let (model, limits, has_code) = (state.model, &state.model.limits, state.model.steel.is_some());
    let limits_side = |side: usize| limits.stress.first().is_some_and(|reciprocals| reciprocals[side] != 0.0);
    let bar = |bar: usize| {
        let euler = match model.section {
            Section::Tube { thickness } => Some(Euler::of_tube(thickness).at(state.size(bar)) / state.area(bar)),
            Section::Area => None,
        };
        Bar { area: state.area(bar), modulus: state.modulus(bar), span: state.axes[bar].length, euler }
    };
    let by_loads = |&case: &usize| {
        if !model.cases[case].imposes() {
            return state.displacements(case).to_vec();
        }
        let mut displacements = state.balanced(case);
        stiffness.solve(&mut displacements);
        displacements
    };
    let displacements: Vec<Vec<f64>> = limits.for_strength.iter().map(by_loads).collect();
    let forces: Vec<Vec<f64>> = limits.for_strength.iter().map(|&case| state.forces(case)).collect();
    let asked = Asked {
        tension: has_code || limits_side(0),
        compression: has_code || limits_side(1),
        member_buckling: has_code || limits.euler.is_some(),
        buckling_factor: limits.buckling_factor.is_some(),
    };
    let unchecked = Unchecked {
        asked,
        proviso: "",
        bars: (0..model.members.len()).map(bar).collect(),
        forces: &forces,
        displacements: displacements.iter().map(Vec::as_slice).collect(),
        coordinates: &state.coordinates,
        springs: Springs { axes: &state.axes, rates: &state.rates },
        name: &|bar| format!("member {}", model.members[bar].label),
    };
    let whole = unchecked.on_whole(Some(stiffness));
    let on_members = match forces.is_empty() && !model.cases.is_empty() {
        true => vec!["No case is for strength, so no member is checked. `checks` says what a case is for.".into()],
        false => unchecked.on_members(),
    };
    let mut warnings: Vec<String> = whole.warning.into_iter().chain(on_members).collect();
    let mut not_checked = on_analysis(model);
    match &model.steel {
        Some(steel) => {
            let used = sections_used(state);
            warnings.extend(steel.code.warnings(&used).into_iter().chain(on_idle_members(state, steel)));
            not_checked.extend(steel.code.not_checked(&used).into_iter().chain(on_restraints(steel)));
        }
        None => not_checked.push("No design code is applied: the only limits are those in the file.".into()),
    }
    warnings.extend(model.warnings.iter().cloned());
    Examined { warnings, not_checked, buckling_factor: whole.buckling_factor }
}

fn sections_used<'a>(state: &State<'a>) -> Vec<&'a Profile> {
    let mut used: Vec<&Profile> = (0..state.rates.len()).filter_map(|bar| state.profile(bar)).collect();
    used.sort_by(|a, b| a.name.cmp(&b.name));
    used.dedup_by(|a, b| a.name == b.name);
    used
}

fn on_idle_members(state: &State, steel: &Steel) -> Option<String> {
    let on_resistance = state.model.limits.on_resistance();
    let most = state.constraints[on_resistance].iter().fold(0.0, |most, value| (value + 1.0).max(most));
    (most * steel.utilisation < IDLE).then(|| {
        let percent = significant(100.0 * most * steel.utilisation, 2);
        format!("No member uses more than {percent}% of its resistance. Check the unit of the loads.")
    })
}

fn on_analysis(model: &Model) -> Vec<String> {
    let has_weight = model.cases.iter().any(|case| case.self_weight != 0.0);
    let sentences = [
        (true, "Connections, bearings and foundations."),
        (true, "Bending of members, as from stiff or eccentric joints: every joint is taken to be a pin."),
        (has_weight, "Bending of members under their own weight, half of which is put at each end."),
        (!has_weight, "The truss's own weight, unless it is among the loads: no case has `self_weight`."),
        (
            model.cases.iter().any(|case| case.has_line_loads),
            "Bending of members under `line_loads`, which are put at their ends.",
        ),
        (true, "Second-order effects and imperfections of the whole truss: the analysis is linear and elastic."),
        (model.limits.displacements.is_empty(), "Deflection: `limits.displacement` is not given."),
        (model.limits.frequencies.is_empty(), "Vibration: `limits.frequencies` is not given."),
        (true, "Fatigue, fire, earthquake, corrosion and erection."),
        (true, "Whether the loads and their factors are the right ones: they are taken as given."),
    ];
    sentences.into_iter().filter(|(applies, _)| *applies).map(|(_, sentence)| sentence.into()).collect()
}

fn on_restraints(steel: &Steel) -> impl Iterator<Item = String> {
    let lengths = &steel.lengths;
    let sentences = [
        (!lengths.is_spatial, "The strength and stiffness of what holds the truss out of its plane."),
        (
            lengths.has_unheld_nodes(),
            "Two chords that sway together: a chord that is not held is checked with the far ends of its web members at rest.",
        ),
        (lengths.are_given(), "The restraints that `buckling_lengths` counts on."),
        (lengths.are_oriented(), "That each section is built the way round that `stiffer` says."),
    ];
    sentences.into_iter().filter(|(applies, _)| *applies).map(|(_, sentence)| sentence.into())
}
