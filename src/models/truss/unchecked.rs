//! Warnings on a design of pin-jointed bars: what it owes to the checks that its file does not ask for.
//!
//! A member of area A and length L with the force N < 0 stands if K ≥ −N L² / (E A²) in its Euler stress K E A / L².

use crate::base::numeric::square;
use crate::base::text::significant;
use crate::fem::truss::{Springs, Stiffness};

/// A force below this share of the largest is rounding.
const NO_FORCE: f64 = 1e-9;
/// A buckling factor above this is not resolved, and not reported. More takes more steps.
const FAR_FROM_BUCKLING: f64 = 1000.0;
/// The most coordinates times load cases for which the whole truss is examined. It bounds the time, and the memory of
/// the Lanczos basis.
const MOST_EXAMINED: usize = 100_000;
/// Deflection may change a force by this share of the largest. Two shallow bars snap through when it reaches 0.24.
const TRUSTED_CHANGE: f64 = 0.1;

/// The checks that the file asks for.
#[derive(Clone, Copy, Default)]
pub struct Asked {
    pub tension: bool,
    pub compression: bool,
    pub member_buckling: bool,
    pub buckling_factor: bool,
}

pub struct Bar {
    /// The least along it.
    pub area: f64,
    pub modulus: f64,
    /// The length over which it buckles.
    pub span: f64,
    /// K in its Euler stress, if its section is known.
    pub euler: Option<f64>,
}

/// An analysed design.
pub struct Unchecked<'a> {
    pub asked: Asked,
    /// What the file needs before it can have limits on bars, as the end of a sentence; or nothing.
    pub proviso: &'a str,
    pub bars: Vec<Bar>,
    /// For each load case, like the displacements, which are those that the loads alone cause.
    pub forces: &'a [Vec<f64>],
    pub displacements: Vec<&'a [f64]>,
    pub coordinates: &'a [f64],
    pub springs: Springs<'a>,
    /// What a sentence calls a bar.
    pub name: &'a dyn Fn(usize) -> String,
}

/// The design as a whole.
#[derive(Default)]
pub struct Whole {
    /// The least of all load cases, unless it is far off or unknown.
    pub buckling_factor: Option<f64>,
    pub warning: Option<String>,
}

fn largest_size<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| value.abs().max(most))
}

impl Unchecked<'_> {
    pub fn on_members(&self) -> Vec<String> {
        if self.forces.is_empty() {
            return vec![
                "There are no loads, so strength and buckling are not checked. `load_cases` adds loads.".into(),
            ];
        }
        [self.on_stress(), self.on_member_buckling()].into_iter().flatten().collect()
    }

    /// Among the bars whose force has this `sign`, the one with the highest `demand`, given the size of that force.
    fn worst(&self, sign: f64, demand: impl Fn(&Bar, f64) -> f64) -> Option<(usize, f64)> {
        let least = NO_FORCE * largest_size(self.forces.iter().flatten());
        let forces = self.forces.iter().flat_map(|forces| forces.iter().map(|force| sign * force).enumerate());
        let demands =
            forces.filter(|&(_, force)| force > least).map(|(bar, force)| (bar, demand(&self.bars[bar], force)));
        demands.reduce(|worst, next| if next.1 > worst.1 { next } else { worst })
    }

    fn on_stress(&self) -> Option<String> {
        let peak = |is_asked: bool, sign| self.worst(sign, |bar, force| force / bar.area).filter(|_| !is_asked);
        let (what, keys, (bar, stress)) = match (peak(self.asked.tension, 1.0), peak(self.asked.compression, -1.0)) {
            (Some(pulled), Some(pushed)) => {
                let highest = if pulled.1 >= pushed.1 { pulled } else { pushed };
                ("Stress", "`limits.tension` and `limits.compression` add", highest)
            }
            (Some(pulled), None) => ("Tension", "`limits.tension` adds", pulled),
            (None, Some(pushed)) => ("Compression", "`limits.compression` adds", pushed),
            (None, None) => return None,
        };
        let (stress, bar, proviso) = (significant(stress, 4), (self.name)(bar), self.proviso);
        Some(format!("{what} has no limit, and reaches {stress} in {bar}. {keys} the check{proviso}."))
    }

    fn on_member_buckling(&self) -> Option<String> {
        let needed = |bar: &Bar, force| force * square(bar.span / bar.area) / (bar.modulus * bar.euler.unwrap_or(1.0));
        let (bar, need) = self.worst(-1.0, needed).filter(|_| !self.asked.member_buckling)?;
        let (name, proviso) = ((self.name)(bar), self.proviso);
        let (finding, key) = match self.bars[bar].euler {
            Some(_) if need <= 1.0 => return None,
            Some(_) => (format!("buckles at {} of its force", significant(1.0 / need, 3)), "buckling = true"),
            None => {
                let need = significant(need, 3);
                (
                    format!("needs K = {need} in its Euler stress K E A / L^2, where a solid round bar has 0.785"),
                    "buckling",
                )
            }
        };
        Some(format!("No member is checked for buckling: {name} {finding}. `limits.{key}` adds the check{proviso}."))
    }

    /// The design must not be a mechanism. `stiffness` is left with another factor.
    pub fn on_whole(&self, stiffness: Option<&mut Stiffness>) -> Whole {
        let (is_asked, proviso) = (self.asked.buckling_factor, self.proviso);
        let remedy = format!("`limits.buckling_factor` adds the check{proviso}.");
        let stiffness = stiffness.filter(|_| self.coordinates.len() * self.forces.len() <= MOST_EXAMINED);
        let examined = stiffness.and_then(|stiffness| {
            Some((stiffness.nearness_to_buckling(self.springs, self.forces, FAR_FROM_BUCKLING)?, stiffness))
        });
        let Some((nearness, stiffness)) = examined else {
            let warning = format!("It is not known whether the truss buckles as a whole. {remedy}");
            return Whole { buckling_factor: None, warning: (!is_asked).then_some(warning) };
        };
        let warning = if nearness > 1.0 && !is_asked {
            Some(format!("The truss buckles as a whole at {} of its load. {remedy}", significant(1.0 / nearness, 3)))
        } else {
            self.on_deflection(stiffness)
        };
        Whole { buckling_factor: (nearness * FAR_FROM_BUCKLING >= 1.0).then(|| 1.0 / nearness), warning }
    }

    /// The buckling factor cannot tell that a shallow truss snaps through, but its deflected shape does.
    fn on_deflection(&self, stiffness: &mut Stiffness) -> Option<String> {
        let change = |moved: &&[f64]| stiffness.change_by_deflection(self.springs, self.coordinates, moved);
        let most = self.displacements.iter().filter_map(change).fold(0.0, f64::max);
        let share = most / largest_size(self.forces.iter().flatten());
        (share > TRUSTED_CHANGE).then(|| {
            format!(
                "The truss deflects too far for a linear analysis: in the deflected shape a force differs by {}% of \
                 the largest. `limits.displacement` bounds the deflection{}.",
                significant(100.0 * share, 2),
                self.proviso
            )
        })
    }
}
