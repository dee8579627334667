//! One stage: the sensitivities of an analysed design, and annealing on them.

use super::analysis::{Analyser, Analysis, Design};
use super::annealing::Annealing;
use super::limits::Limits;
use super::moves::Chooser;
use super::penalties::Penalties;
use super::sensitivities;
use super::shape::{self, Coordinate, Reach};
use crate::base::random::Stream;
use crate::problem::Merit;

/// The sweeps of a stage, which then take about as long as its slopes, and of a cold one, which soon comes to rest.
const SWEEPS: [usize; 2] = [16, 4];
/// The most shape variables that move in one stage. The work for their directions grows as the square.
const MOST_MOVING: usize = 48;
/// A shape variable's longest move in a stage, over the members' mean length and over its range. The slopes fail
/// beyond.
const LONGEST_MOVE: [f64; 2] = [0.1, 0.2];

pub struct Stage<'a> {
    pub design: &'a Design,
    pub analysis: &'a Analysis,
    pub penalties: &'a Penalties,
    /// The groups that may change, and the sections that they may take, if not all.
    pub free: &'a [usize],
    pub shortlist: Option<&'a [usize]>,
    /// Over the mean cost of a group.
    pub temperature: f64,
    /// The most by which a group's new section may fail a check.
    pub overload: f64,
    /// Of the walk's best design.
    pub record: Merit,
}

impl Stage<'_> {
    /// Returns the design at the end, and the cheapest on the way that seems to be feasible and to beat the record.
    /// With no `reach`, the shape is held.
    pub fn anneal(
        self,
        analyser: &mut Analyser,
        reach: Option<&mut Reach>,
        stream: &mut Stream,
    ) -> (Design, Option<Design>) {
        let Self { design, analysis, free, shortlist, temperature, record, overload, .. } = self;
        let (domains, is_cold) = (analyser.domains.clone(), temperature == 0.0);
        let can_move = |&index: &usize| reach.is_some() && domains[index].min() < domains[index].max();
        let mut moving: Vec<usize> = (0..domains.len()).filter(can_move).collect();
        stream.shuffle(&mut moving);
        moving.truncate(MOST_MOVING);
        let length = analysis.lengths.iter().sum::<f64>() / analysis.rates.len() as f64;
        let longest = |index: usize| {
            (LONGEST_MOVE[0] * length).min(LONGEST_MOVE[1] * (domains[index].max() - domains[index].min()))
        };

        let limits = Limits::new(analyser, analysis, design, self.penalties, free);
        let mut slopes = sensitivities::slopes(analyser, analysis, design, &limits, [free, &moving]).into_iter();
        let unit = analysis.merit.objective / design.levels.len() as f64;
        let to_beat = if record.violation > 0.0 { f64::INFINITY } else { record.objective - analysis.merit.objective };
        let mut annealing = Annealing::new(&limits, to_beat / unit);
        let (limits, derivatives) = (&limits, &annealing.derivatives[..]);
        let mut chooser = Chooser { analyser, analysis, design, limits, derivatives, shortlist, overload, work: 0.0 };
        let of_group = |((variable, &group), slopes)| chooser.moves(variable, group, slopes, stream);
        let mut variables: Vec<_> = free.iter().enumerate().zip(&mut slopes).map(of_group).collect();
        analyser.work += chooser.work;
        let share = reach.as_ref().map_or(0.0, |reach| reach.share);
        let coordinate = |(&index, slopes): (&usize, _)| Coordinate {
            domain: &domains[index],
            here: design.shape[index],
            reach: share * longest(index),
            slopes,
        };
        let coordinates = moving.iter().zip(slopes).map(coordinate).collect();
        let (moves, directions): (Vec<_>, Vec<_>) = shape::moves(coordinates, limits, unit, stream).into_iter().unzip();
        variables.extend(moves);
        analyser.work += annealing.run(&variables, temperature, SWEEPS[usize::from(is_cold)], stream);

        let design_at = |lanes: &[usize]| {
            let (mut design, mut values) =
                (design.clone(), variables.iter().zip(lanes).map(|(own, &at)| own.values[at]));
            free.iter().zip(&mut values).for_each(|(&group, level)| design.levels[group] = level as usize);
            for (direction, step) in directions.iter().zip(values) {
                moving.iter().zip(direction).for_each(|(&index, part)| design.shape[index] += step * part);
            }
            design.shape.iter_mut().zip(&domains).for_each(|(value, domain)| *value = domain.nearest(*value));
            design
        };
        let end = design_at(&annealing.lanes);
        if let Some(reach) = reach {
            let mut moved = vec![0.0; domains.len()];
            moving.iter().for_each(|&index| moved[index] = (end.shape[index] - design.shape[index]) / longest(index));
            reach.revise(moved, is_cold);
        }
        (end, annealing.cheapest.as_deref().map(design_at))
    }
}
