//! Slips of drawing that would change the truss: lines that are doubled, that nearly meet, or that lead nowhere.

use super::joints::{Bar, Joints};
use super::layers::Layer;
use super::model_space::{CHOOSE_LAYERS, show};
use super::tree::{Tree, nearest};
use crate::base::text::{counted, significant};
use crate::base::{Error, Result};
use crate::linalg::vector::{Vector, distance};

pub fn line_in_words([from, to]: [Vector; 2], layer: &str) -> String {
    format!("the line from {} to {} on layer \"{layer}\"", show(from), show(to))
}

pub fn in_all(count: usize, noun: &str) -> String {
    if count > 1 { format!(" ({} in all)", counted(count, noun)) } else { String::new() }
}

impl Joints {
    fn in_words(&self, bar: &Bar, layers: &[Layer]) -> String {
        line_in_words(bar.ends.map(|end| self.points[end]), &layers[bar.layer].name)
    }

    /// Keeps one of the bars that join the same nodes, with a warning. On two layers, its group is in doubt.
    pub fn remove_doubles(&mut self, layers: &[Layer]) -> Result<Option<String>> {
        let doubles: Vec<&[Bar]> = self.bars.windows(2).filter(|pair| pair[0].ends == pair[1].ends).collect();
        if let Some(pair) = doubles.iter().find(|pair| pair[0].layer != pair[1].layer) {
            let (line, other) = (self.in_words(&pair[0], layers), &layers[pair[1].layer].name);
            let help = format!("erase one, as a member has one group; or else {CHOOSE_LAYERS}");
            return Err(Error::input(format!("{line} is also drawn on layer \"{other}\"")).help(help));
        }
        let warning = doubles.first().map(|pair| {
            let (line, all) = (self.in_words(&pair[0], layers), in_all(doubles.len(), "doubled line"));
            format!("{line} is drawn more than once{all}. It counts as one member.")
        });
        self.bars.dedup();
        Ok(warning)
    }

    /// The first node within `reach` of a bar that does not end there, in words, and its gap.
    pub fn near_miss(&self, reach: f64, layers: &[Layer]) -> Option<(String, f64)> {
        let tree = Tree::new(&self.points);
        self.bars.iter().find_map(|bar| {
            let segment = bar.ends.map(|end| self.points[end]);
            let length = distance(segment[0], segment[1]);
            if length <= reach {
                return Some((
                    format!("{} is only {} long", self.in_words(bar, layers), significant(length, 3)),
                    length,
                ));
            }
            let node = tree.near(segment, reach).into_iter().find(|node| !bar.ends.contains(node))?;
            let (point, owner) = (self.points[node], self.bars.iter().find(|other| other.ends.contains(&node))?);
            let to_end = segment.map(|end| distance(end, point)).into_iter().find(|&gap| gap <= reach);
            let gap = to_end.unwrap_or(distance(point, nearest(segment, point).1));
            let (at, layer, line) = (show(point), &layers[owner.layer].name, self.in_words(bar, layers));
            let missed = if to_end.is_some() { format!("an end of {line}") } else { line };
            Some((format!("the end at {at} on layer \"{layer}\" misses {missed} by {}", significant(gap, 3)), gap))
        })
    }

    /// `omitted` ends the help.
    pub fn refuse_strays(&self, layers: &[Layer], omitted: &str) -> Result<()> {
        let mut leaders: Vec<usize> = (0..self.points.len()).collect();
        let mut piece_of = |mut node: usize, other: Option<usize>| {
            while leaders[node] != node {
                leaders[node] = leaders[leaders[node]];
                node = leaders[node];
            }
            leaders[node] = other.unwrap_or(node);
            node
        };
        for &Bar { ends: [from, to], .. } in &self.bars {
            let piece = piece_of(from, None);
            piece_of(to, Some(piece));
        }
        let pieces: Vec<usize> = self.bars.iter().map(|bar| piece_of(bar.ends[0], None)).collect();
        let mut sizes = vec![0; self.points.len()];
        pieces.iter().for_each(|&piece| sizes[piece] += 1);
        let largest = (0..sizes.len()).max_by_key(|&piece| sizes[piece]);
        let strays: Vec<_> = self.bars.iter().zip(pieces).filter(|&(_, piece)| Some(piece) != largest).collect();
        let Some((stray, _)) = strays.first() else { return Ok(()) };
        let (line, all) = (self.in_words(stray, layers), in_all(strays.len(), "stray line"));
        let help =
            format!("join it or erase it, or else {CHOOSE_LAYERS}. Lines that only cross are not joined{omitted}");
        Err(Error::input(format!("{line} is not connected to the rest of the truss{all}")).help(help))
    }

    /// Each node with a single bar, and that bar in words.
    pub fn loose_ends(&self, layers: &[Layer]) -> Vec<(usize, String)> {
        let mut counts = vec![0; self.points.len()];
        self.bars.iter().flat_map(|bar| bar.ends).for_each(|node| counts[node] += 1);
        let ends = self.bars.iter().flat_map(|bar| bar.ends.map(|node| (node, bar))).filter(|end| counts[end.0] == 1);
        ends.map(|(node, bar)| (node, self.in_words(bar, layers))).collect()
    }
}
