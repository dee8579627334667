//! The last word on a rounded design: each catalogue size drops to the least that its members' present forces allow.
//!
//! That is exact if the forces do not depend on the sizes. Otherwise a set of drops may break a limit, and its two
//! halves are then tried apart.

use serde::{Deserialize, Serialize};

use super::analysis::Analysis;
use super::interior::Workspace;
use crate::methods::Context;
use crate::models::truss::sizing::{Limit, Sizing};
use crate::problem::Domain;

/// The designs that it tries. Where a deflection governs, nearly all of them fail.
const MOST_TRIES: u32 = 100;

/// Variables, each with its lower value.
type Drops = Vec<(usize, f64)>;

#[derive(Default, Serialize, Deserialize)]
pub struct Trimming {
    /// The design whose forces gave the drops.
    analysed: Vec<f64>,
    /// The next is last.
    waiting: Vec<Drops>,
    tried: Drops,
    tries: u32,
    pub has_ended: bool,
}

impl Trimming {
    /// Makes one analysis, or gives a design to evaluate.
    pub fn advance(&mut self, work: &mut Workspace, context: &mut Context) -> Option<Vec<f64>> {
        let (best, mut tried) = (context.best, std::mem::take(&mut self.tried));
        if tried.len() > 1 && best.design[tried[0].0] != tried[0].1 {
            self.waiting.push(tried.split_off(tried.len() / 2));
            self.waiting.push(tried);
        }
        self.has_ended = !best.score.feasible()
            || self.tries == MOST_TRIES
            || self.waiting.is_empty() && self.analysed == best.design;
        if self.has_ended {
            return None;
        } else if let Some(drops) = self.waiting.pop() {
            let mut design = best.design.clone();
            drops.iter().for_each(|&(own, value)| design[own] = value);
            (self.tried, self.tries) = (drops, self.tries + 1);
            return Some(design);
        }
        context.remaining -= 1;
        self.analysed.clone_from(&best.design);
        let (at, space) = (work.analyser.analyse(&work.sizing, &best.design)?, context.space);
        let drops = drops(&work.sizing, &at, &space.domains, space.tolerance);
        self.waiting.extend((!drops.is_empty()).then_some(drops));
        None
    }
}

/// Those that leave their members the most to spare come first.
fn drops(sizing: &Sizing, at: &Analysis, domains: &[Domain], tolerance: f64) -> Drops {
    let mut limits: Vec<Vec<&Limit>> = vec![Vec::new(); domains.len()];
    for limit in &sizing.limits {
        sizing.member_of(limit).into_iter().for_each(|bar| limits[sizing.groups[bar]].push(limit));
    }
    let (mut sizes, mut drops) = (at.sizes.clone(), Vec::new());
    for (own, domain) in domains.iter().enumerate().filter(|(_, domain)| domain.levels().is_some()) {
        let used = |level: usize| {
            sizes[own] = domain.value(level);
            let ratios = limits[own].iter().map(|limit| limit.demand(&at.responses) / limit.capacity(&sizes));
            // At the same force, an elongation goes inversely with the size.
            (ratios.fold(0.0, f64::max) * at.sizes[own] / sizes[own], own, sizes[own])
        };
        let lower = (0..domain.level(at.sizes[own])).rev().map(used);
        drops.extend(lower.take_while(|(used, ..)| *used <= 1.0 + tolerance).last());
    }
    drops.sort_by(|a, b| a.0.total_cmp(&b.0));
    drops.into_iter().map(|(_, own, size)| (own, size)).collect()
}
