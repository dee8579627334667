//! Groups that lie together. A stage changes only one region of a large truss, so that its slopes fit the cache.

use std::collections::VecDeque;

use super::analysis::Analyser;
use crate::fem::members_at;

/// The solves for the slopes of a region. A truss that takes no more than twice as many is one region. With more, a
/// sweep waits for memory; with fewer, the analysis takes most of a stage.
const SOLVES: usize = 256;

/// The solves that a group's slopes take: one for each member, or for each case.
fn solves(analyser: &Analyser, group: usize) -> usize {
    analyser.members[group].len().min(analyser.selection.cases.len())
}

/// How many stages it takes to give every group a turn.
pub fn count(analyser: &Analyser) -> usize {
    let all: usize = (0..analyser.members.len()).map(|group| solves(analyser, group)).sum();
    if all <= 2 * SOLVES { 1 } else { all.div_ceil(SOLVES) }
}

/// Up to `most` groups, breadth first from one, and no more than a stage can change.
pub fn around(analyser: &Analyser, first: usize, most: usize) -> Vec<usize> {
    let selection = &analyser.selection;
    let at = members_at(selection.truss.nodes(), selection.truss.bars.iter().copied());
    let (mut is_met, mut groups) = (vec![false; analyser.members.len()], vec![first]);
    is_met[first] = true;
    let (mut taken, mut spent) = (0, 0);
    while taken < groups.len().min(most) && spent < SOLVES {
        let nodes = analyser.members[groups[taken]].iter().flat_map(|&member| selection.truss.bars[member]);
        let neighbours = nodes.flat_map(|node| &at[node]).map(|&member| selection.groups[member]);
        groups.extend(neighbours.filter(|&group| !std::mem::replace(&mut is_met[group], true)));
        (taken, spent) = (taken + 1, spent + solves(analyser, groups[taken]));
    }
    groups.truncate(taken);
    groups
}

/// For each group, how many nodes lie between it and the nearest of `groups`, for which it is 0.
pub fn distances(analyser: &Analyser, groups: &[usize]) -> Vec<u32> {
    let selection = &analyser.selection;
    let at = members_at(selection.truss.nodes(), selection.truss.bars.iter().copied());
    let (mut distances, mut queue) = (vec![u32::MAX; analyser.members.len()], VecDeque::from(groups.to_vec()));
    groups.iter().for_each(|&group| distances[group] = 0);
    while let Some(group) = queue.pop_front() {
        let nodes = analyser.members[group].iter().flat_map(|&member| selection.truss.bars[member]);
        for other in nodes.flat_map(|node| &at[node]).map(|&member| selection.groups[member]) {
            if distances[other] == u32::MAX {
                distances[other] = distances[group] + 1;
                queue.push_back(other);
            }
        }
    }
    distances
}
