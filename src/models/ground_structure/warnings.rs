//! What a layout owes to the checks that its file does not ask for.

use super::analysis::Analysis;
use super::ground::Limits;
use crate::base::text::{counted, significant};
use crate::fem::truss::{Method, Stiffness};
use crate::models::truss::unchecked::{Asked, Bar, Unchecked, Whole};

/// A bar with less than this share of the largest area is a hairline: a thirtieth of its width.
const HAIRLINE: f64 = 1e-3;
/// A buckling factor below this is at the limit of 1 that `stable` sets, as far as sizing can tell.
const NO_MARGIN: f64 = 1.01;

/// The warnings on a layout, and its least buckling factor.
pub fn examine(analysis: &Analysis) -> (Vec<String>, Option<f64>) {
    let (ground, layout, limits) = (analysis.ground, &analysis.layout, analysis.ground.limits());
    let asked = |limits: &Limits| Asked {
        tension: limits.tension.is_finite(),
        compression: limits.compression.is_finite(),
        member_buckling: limits.euler.is_some(),
        buckling_factor: limits.buckling_factor.is_some(),
    };
    let bar = |member: usize| {
        let area = layout.pieces(member).iter().map(|piece| piece.area).fold(f64::INFINITY, f64::min);
        Bar { area, modulus: ground.modulus, span: analysis.spans[member], euler: None }
    };
    let points = layout.joints.iter().map(|&node| &ground.nodes[node][..ground.truss.dimensions]);
    let unchecked = Unchecked {
        asked: limits.map(asked).unwrap_or_default(),
        proviso: if limits.is_some() { "" } else { ", with minimize = \"volume\"" },
        bars: layout.members().map(bar).collect(),
        forces: &analysis.forces,
        displacements: analysis.displacements.iter().map(Vec::as_slice).collect(),
        coordinates: &points.flatten().copied().collect::<Vec<_>>(),
        springs: analysis.springs(),
        name: &|member| {
            let [from, to] = layout.ends(member).map(|node| node + 1);
            format!("the member from node {from} to {to}")
        },
    };
    let whole = if analysis.mechanisms() == 0 {
        unchecked.on_whole(Stiffness::new(&layout.truss, Method::Auto).as_mut())
    } else {
        let fault = "The layout is a mechanism, which another load or a crooked joint can fold";
        Whole {
            warning: Some(format!("{fault}. `limits.stable = true` rules that out{}.", unchecked.proviso)),
            ..Whole::default()
        }
    };
    let only_stands = limits.is_some_and(|limits| limits.stable && !limits.states_buckling_factor);
    let no_margin = whole.buckling_factor.filter(|&factor| only_stands && factor < NO_MARGIN).map(|factor| {
        let factor = significant(factor, 3);
        format!("The layout buckles as a whole at {factor} times its load. `limits.buckling_factor` asks for a margin.")
    });
    let warnings = whole.warning.into_iter().chain(no_margin).chain(unchecked.on_members()).chain(hairlines(analysis));
    (warnings.collect(), whole.buckling_factor)
}

fn hairlines(analysis: &Analysis) -> Option<String> {
    let pieces = || analysis.layout.members().flat_map(|member| analysis.layout.pieces(member));
    let largest = pieces().map(|piece| piece.area).fold(0.0, f64::max);
    let thin = || pieces().filter(|piece| piece.slot.is_some() && piece.area < HAIRLINE * largest);
    let thinnest = thin().map(|piece| piece.area).reduce(f64::min)?;
    let ([thinnest, largest], bars) =
        ([thinnest, largest].map(|area| significant(area, 3)), counted(thin().count(), "hairline bar"));
    Some(format!(
        "The layout has {bars}, with areas down to {thinnest} beside a largest of {largest}. `areas.min` sets the least area."
    ))
}
