//! What the user is told of a drawing: what was read, what was left out, and the numbers that nodes and members got.

use super::layers::{Layers, State};
use super::model_space::{Contents, Omission, show};
use crate::base::text::{counted, nearest, printable, significant};
use crate::base::{Error, Result};
use crate::config::Field;
use crate::structure::{Members, Nodes};

/// Longer lists are cut. Positions name any node, and result.json lists them all.
const MOST_NODES_LISTED: usize = 100;
const MOST_LAYERS_LISTED: usize = 20;
const LINE_WIDTH: usize = 116;

/// Each name in `layers` must be a layer with lines, and there must be lines.
pub fn require_lines(file: &str, listed: &[Field], layers: &Layers, contents: &Contents) -> Result<()> {
    let mut counts = vec![0; layers.all.len()];
    contents.lines.iter().for_each(|line| counts[line.layer] += 1);
    let drawn = layers.in_order().into_iter().filter(|layer| counts[*layer] > 0 || contents.unread.contains_key(layer));
    let names: Vec<&str> = drawn.map(|layer| layers.all[layer].name.as_str()).collect();
    let hidden: usize = contents.hidden.values().chain(contents.unread.values()).map(|omitted| omitted.count).sum();
    if names.is_empty() || (listed.is_empty() && contents.lines.is_empty()) {
        let help = match (hidden, contents.in_paper_space, contents.unknown.keys().next()) {
            (1.., ..) => format!("it has {}: show them, or name their `layers`", counted(hidden, "hidden line")),
            (_, lines @ 1.., _) => format!("it has {} in paper space: move them to the model", counted(lines, "line")),
            (.., Some((_, kind))) => format!("a {kind} is not read: draw each member's centre line"),
            _ => "draw each member's centre line, as a line or a part of a polyline".into(),
        };
        return Err(Error::input("the drawing has no lines").at(file).help(help));
    }
    let found: Vec<usize> =
        layers.all.iter().zip(&counts).filter_map(|(layer, &n)| layer.listed.filter(|_| n > 0)).collect();
    let Some((_, field)) = listed.iter().enumerate().find(|(place, _)| !found.contains(place)) else { return Ok(()) };
    let name = printable(field.text()?);
    let guess =
        nearest(&name, names.iter().copied()).map_or(String::new(), |near| format!("did you mean \"{near}\"? "));
    let quoted = names.iter().map(|name| format!("\"{name}\""));
    let help = format!("{guess}The layers with lines are {}", listed_up_to(quoted, MOST_LAYERS_LISTED).join(", "));
    Err(field.error(format!("{file} has no lines on layer \"{name}\"")).help(help))
}

/// Of what is left out, all that the user has not asked to leave out and that might be a member.
pub fn omissions(layers: &Layers, contents: &Contents, has_list: bool) -> Vec<String> {
    let tell = |layer: usize, Omission { count, at }: Omission, noun: &str, why: &str| {
        let first = if at[0].is_nan() { String::new() } else { format!(", the first at {}", show(at)) };
        format!("layer \"{}\" has {} left out{first}: {why}.", layers.all[layer].name, counted(count, noun))
    };
    let unread = contents.unread.iter().filter(|(layer, _)| !has_list && layers.all[**layer].state != State::Shown);
    let unread = unread.map(|(&layer, &lines)| {
        let why = format!("the layer is {}. `drawing.layers` chooses the layers", layers.all[layer].state.in_words());
        tell(layer, lines, "line", &why)
    });
    let hidden = contents.hidden.iter();
    let hidden =
        hidden.map(|(&layer, &lines)| tell(layer, lines, "line", "invisible, or in a block on a frozen layer"));
    let unknown = contents.unknown.iter();
    let unknown =
        unknown.map(|((layer, kind), &all)| tell(*layer, all, &format!("{kind} object"), "only lines are members"));
    listed_up_to(unread.chain(hidden).chain(unknown), MOST_LAYERS_LISTED)
}

pub fn left_out(layers: &Layers, contents: &Contents) -> Vec<String> {
    let unread = layers.in_order().into_iter().filter_map(|layer| Some((layer, contents.unread.get(&layer)?.count)));
    let unread = unread.map(|(layer, count)| format!("{} on \"{}\"", counted(count, "line"), layers.all[layer].name));
    let mut parts = listed_up_to(unread, MOST_LAYERS_LISTED);
    parts.extend(
        (contents.in_paper_space > 0).then(|| format!("{} in paper space", counted(contents.in_paper_space, "line"))),
    );
    parts.extend((contents.annotations > 0).then(|| counted(contents.annotations, "annotation")));
    wrapped("left out", parts)
}

/// `layer_of` names each member's layer.
pub fn numbers(nodes: &Nodes, members: &Members, layer_of: &[&str]) -> Vec<String> {
    let mut last = 0;
    let runs = layer_of.chunk_by(|a, b| a == b).map(|run| {
        last += run.len();
        let first = if run.len() > 1 { format!("{} to ", last + 1 - run.len()) } else { String::new() };
        format!("{first}{last} on \"{}\"", run[0])
    });
    let mut lines = wrapped("members", listed_up_to(runs, MOST_LAYERS_LISTED));
    let ends = members.bars.iter().zip(1..).map(|([from, to], number)| format!("{number} ({}-{})", from + 1, to + 1));
    lines.extend(wrapped("their nodes", listed_up_to(ends, MOST_NODES_LISTED)));
    let rounded = |point: &[f64; 3]| point.map(|part| significant(part, 7).parse().unwrap_or(part));
    let points = nodes.points.iter().zip(1..).map(|(point, number)| format!("{number} {}", nodes.show(rounded(point))));
    lines.extend(wrapped("nodes", listed_up_to(points, MOST_NODES_LISTED)));
    lines
}

fn listed_up_to(mut items: impl Iterator<Item = String>, most: usize) -> Vec<String> {
    let mut listed: Vec<String> = items.by_ref().take(most).collect();
    listed.extend(Some(items.count()).filter(|&rest| rest > 0).map(|rest| format!("and {rest} more")));
    listed
}

fn wrapped(title: &str, items: Vec<String>) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        match lines.last_mut() {
            None => lines.push(format!("  {title}: {item}")),
            Some(line) if line.chars().count() + item.chars().count() < LINE_WIDTH => *line += &format!(", {item}"),
            Some(line) => {
                line.push(',');
                lines.push(format!("    {item}"));
            }
        }
    }
    lines
}
