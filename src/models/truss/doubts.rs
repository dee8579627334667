//! Warnings on a file whose figures are implausible in its units, or that leaves out what a design code expects.

use super::groups::Settings;
use super::model::Model;
use crate::base::numeric::norm;
use crate::base::text::significant;
use crate::structure::Quantity;

/// In metres: the plausible range of the longest member.
const LONGEST_MEMBER: [f64; 2] = [0.05, 100.0];
/// A buckling length over its member's. Less would take five braces or more along the member.
const SHORTEST_BUCKLING: f64 = 0.18;
/// `gravity` over the standard one. Engineers often take 10 m/s².
const GRAVITY: [f64; 2] = [0.97, 1.03];

pub fn doubts(model: &Model, settings: &[Settings]) -> Vec<String> {
    let (units, mut doubts) = (&model.units, Vec::new());
    for doubt in settings.iter().flat_map(|own| own.material.doubts(units, model.steel.is_some())) {
        if !doubts.contains(&doubt) {
            doubts.push(doubt);
        }
    }
    doubts.extend(on_buckling_lengths(model));
    let Some(scale) = units.scale() else { return doubts };
    let longest = model.axes.iter().map(|axis| axis.length).fold(0.0, f64::max);
    if !(LONGEST_MEMBER[0]..=LONGEST_MEMBER[1]).contains(&(longest / scale.metre)) {
        let longest = units.after(significant(longest, 4), Quantity::Length);
        doubts.push(format!("The longest member measures {longest}. Check the unit of the nodes' coordinates."));
    }
    if !(GRAVITY[0]..=GRAVITY[1]).contains(&(norm(&model.gravity) / scale.gravity())) {
        let [given, usual] = [norm(&model.gravity), scale.gravity()].map(|size| significant(size, 4));
        let unit = format!("{}/{}", units.name(Quantity::Force), units.name(Quantity::Mass));
        doubts.push(format!("`gravity` is {given} {unit}, but on Earth it is {usual}. Check its unit."));
    }
    doubts
}

fn on_buckling_lengths(model: &Model) -> Option<String> {
    let lengths = model.steel.as_ref()?.lengths.all(|bar| model.axes[bar].length);
    let shares = lengths.iter().map(|own| own.major.min(own.minor).min(own.torsion) / own.member);
    let (bar, share) = shares.enumerate().find(|&(_, share)| share < SHORTEST_BUCKLING)?;
    let (member, percent) = (&model.members[bar].label, significant(100.0 * share, 2));
    Some(format!(
        "Member {member} is given a buckling length of {percent}% of its own. Check `buckling_lengths` and its unit."
    ))
}
