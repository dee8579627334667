//! The straight lines of a drawing's model space, with its blocks drawn out, and a count of all that is left out.

use std::collections::{BTreeMap, HashMap};

use super::entities::{Shape, shape};
use super::layers::{Layers, State};
use super::names::Names;
use super::placement::Placement;
use super::records::{Record, Sections, damaged};
use crate::base::text::{printable, significant};
use crate::base::{Error, Result};
use crate::linalg::vector::Vector;

/// With two nodes each, as many as a list of nodes may have.
const MOST_LINES: usize = 100_000;
/// Of entities and segments. Blocks within blocks can make any number from a small file.
const MOST_VISITS: usize = 5_000_000;
/// Placing a copy of a block takes as long as so many visits.
const VISITS_OF_COPY: usize = 20;
const DEEPEST_BLOCK: usize = 32;
/// In the problem's units. Squares of lengths stay finite.
const FARTHEST: f64 = 1e30;
/// The flags of a block that is another file, under code 70.
const EXTERNAL: i32 = 4 | 8;
pub const CHOOSE_LAYERS: &str = "name the truss's own layers: `drawing = { file = ..., layers = [...] }`";

#[derive(Clone, Copy)]
pub struct Line {
    pub ends: [Vector; 2],
    pub layer: usize,
}

/// How many things of one sort were left out, and where the first is.
#[derive(Clone, Copy)]
pub struct Omission {
    pub count: usize,
    pub at: Vector,
}

#[derive(Default)]
pub struct Contents {
    pub lines: Vec<Line>,
    pub from_blocks: usize,
    pub in_paper_space: usize,
    pub annotations: usize,
    /// Lines on each layer that is not read.
    pub unread: BTreeMap<usize, Omission>,
    /// Lines on each layer that is read, but invisible or in a block on a frozen layer.
    pub hidden: BTreeMap<usize, Omission>,
    /// By layer and kind.
    pub unknown: BTreeMap<(usize, String), Omission>,
}

/// A record with what it draws, which is worked out once for all copies of its block.
struct Entity<'a> {
    record: &'a Record<'a>,
    shape: Shape,
    layer: usize,
    is_invisible: bool,
    /// An insert's block, and the values that place it.
    insert: Option<(String, Record<'a>)>,
}

struct Block<'a> {
    base: Vector,
    is_external: bool,
    entities: Vec<Entity<'a>>,
}

/// What the inserts around an entity pass on to it.
#[derive(Clone, Copy)]
struct Context {
    placement: Placement,
    /// What a block has on layer 0 is on its insert's layer.
    layer: usize,
    is_hidden: bool,
    depth: usize,
}

struct Walk<'a> {
    blocks: &'a HashMap<String, Block<'a>>,
    layers: &'a Layers<'a>,
    layer_0: usize,
    factor: f64,
    visits: usize,
    contents: Contents,
}

/// Coordinates are multiplied by `factor`.
pub fn read<'a>(sections: &'a Sections, names: &Names, layers: &mut Layers<'a>, factor: f64) -> Result<Contents> {
    let mut blocks = HashMap::new();
    for records in sections.blocks.split(|record| record.kind == "ENDBLK") {
        if let [head, records @ ..] = records {
            let (base, is_external) = (head.point(10).unwrap_or_default(), head.has_flag(70, EXTERNAL));
            if head.kind != "BLOCK" || records.iter().any(|record| record.kind == "BLOCK") {
                return Err(damaged("a block has no start or no end"));
            }
            blocks
                .insert(block_name(head, names), Block { base, is_external, entities: gather(records, names, layers) });
        }
    }
    let (paper, model): (Vec<_>, Vec<_>) =
        gather(&sections.entities, names, layers).into_iter().partition(|entity| entity.record.has_flag(67, 1));
    let other_sheets = blocks.iter().filter(|(name, _)| name.starts_with("*PAPER_SPACE"));
    let on_paper = paper.iter().chain(other_sheets.flat_map(|(_, block)| &block.entities));
    let in_paper_space = on_paper.map(|entity| if let Shape::Lines(lines) = &entity.shape { lines.len() } else { 0 });
    let contents = Contents { in_paper_space: in_paper_space.sum(), ..Contents::default() };
    let layer_0 = layers.find(b"0");
    let mut walk = Walk { blocks: &blocks, layers, layer_0, factor, visits: 0, contents };
    walk.visit(&model, Context { placement: Placement::WORLD, layer: layer_0, is_hidden: false, depth: 0 })?;
    Ok(walk.contents)
}

fn block_name(record: &Record, names: &Names) -> String {
    names.decode(record.text(2).unwrap_or_default()).to_uppercase()
}

fn gather<'a>(records: &'a [Record<'a>], names: &Names, layers: &mut Layers<'a>) -> Vec<Entity<'a>> {
    let is_followed = |before: &Record, record: &Record| {
        matches!((before.kind.as_str(), record.kind.as_str()), ("POLYLINE" | "VERTEX", "VERTEX"))
    };
    let entity = |records: &'a [Record<'a>]| {
        let record = &records[0];
        let insert = (record.kind == "INSERT").then(|| {
            let codes = [10, 20, 30, 41, 42, 43, 44, 45, 50, 70, 71, 210, 220, 230];
            let pairs = codes.iter().filter_map(|&code| record.pairs.iter().find(|pair| pair.0 == code).copied());
            (block_name(record, names), Record { kind: String::new(), pairs: pairs.collect() })
        });
        let (layer, is_invisible) = (layers.find(record.text(8).unwrap_or_default()), record.has_flag(60, 1));
        Entity { record, shape: shape(record, &records[1..]), layer, is_invisible, insert }
    };
    records.chunk_by(is_followed).filter(|records| records[0].kind != "SEQEND").map(entity).collect()
}

impl Walk<'_> {
    fn visit(&mut self, entities: &[Entity], outer: Context) -> Result<()> {
        for entity in entities {
            self.count(1)?;
            let layer = if entity.layer == self.layer_0 { outer.layer } else { entity.layer };
            let context = Context { layer, is_hidden: outer.is_hidden || entity.is_invisible, ..outer };
            let (name, is_read) = (&self.layers.all[layer].name, self.layers.all[layer].is_read && !context.is_hidden);
            let kind = || printable(&entity.record.kind.chars().take(40).collect::<String>());
            match (&entity.insert, &entity.shape) {
                (Some((block, insert)), _) => self.insert(block, insert, context)?,
                (_, Shape::Lines(lines)) => self.add(lines, context)?,
                _ if !is_read => {}
                (_, Shape::Refused(what, at)) => {
                    let at = show(self.place(*at, &context));
                    let help = format!("members are straight: draw it as lines, or else {CHOOSE_LAYERS}");
                    return Err(Error::input(format!("layer \"{name}\" has {what} at {at}")).help(help));
                }
                (_, Shape::Damaged) => {
                    return Err(damaged(&format!("a {} on layer \"{name}\" has too few or too many points", kind())));
                }
                (_, Shape::Annotation) => self.contents.annotations += 1,
                (_, Shape::Unknown) => {
                    self.count(entity.record.pairs.len())?;
                    let at = self.place(entity.record.point(10).unwrap_or([f64::NAN; 3]), &context);
                    self.contents.unknown.entry((layer, kind())).or_insert(Omission { count: 0, at }).count += 1;
                }
            }
        }
        Ok(())
    }

    fn add(&mut self, lines: &[[Vector; 2]], context: Context) -> Result<()> {
        self.count(lines.len())?;
        let layer = &self.layers.all[context.layer];
        for ends in lines {
            let ends = ends.map(|end| self.place(end, &context));
            if !layer.is_read || context.is_hidden {
                let omitted = if layer.is_read { &mut self.contents.hidden } else { &mut self.contents.unread };
                omitted.entry(context.layer).or_insert(Omission { count: 0, at: ends[0] }).count += 1;
            } else if !ends.as_flattened().iter().all(|part| part.abs() <= FARTHEST) {
                let [from, to] = ends.map(show);
                return Err(damaged(&format!("a line on layer \"{}\" runs from {from} to {to}", layer.name)));
            } else if self.contents.lines.len() == MOST_LINES {
                let cause = format!("the drawing has more than the limit of {MOST_LINES} lines");
                return Err(Error::input(cause).help(CHOOSE_LAYERS));
            } else {
                self.contents.lines.push(Line { ends, layer: context.layer });
                self.contents.from_blocks += usize::from(context.depth > 0);
            }
        }
        Ok(())
    }

    fn insert(&mut self, name: &str, insert: &Record, context: Context) -> Result<()> {
        let layer = &self.layers.all[context.layer];
        let is_hidden = context.is_hidden || (layer.state == State::Frozen && !layer.is_read);
        let subject = || format!("block \"{name}\" on layer \"{}\"", layer.name);
        let Some(at) = insert.point(10) else { return Err(damaged(&format!("{} has no position", subject()))) };
        let Some(block) = self.blocks.get(name).filter(|block| !block.is_external) else {
            if !layer.is_read || is_hidden {
                return Ok(());
            }
            let at = show(self.place(Placement::WORLD.of_entity(insert).point(at), &context));
            let help = format!("if it is an external reference, bind it; or else {CHOOSE_LAYERS}");
            return Err(Error::input(format!("{} at {at} is not in this file", subject())).help(help));
        };
        if context.depth == DEEPEST_BLOCK {
            return Err(damaged(&format!("{} holds itself, or lies {DEEPEST_BLOCK} blocks deep", subject())));
        }
        let [columns, rows] = [70, 71].map(|code| insert.whole(code).unwrap_or(1).max(1));
        for copy in (0..columns).flat_map(|column| (0..rows).map(move |row| [column, row])) {
            self.count(VISITS_OF_COPY)?;
            let placement = context.placement.of_block(insert, at, block.base, copy);
            self.visit(&block.entities, Context { placement, is_hidden, depth: context.depth + 1, ..context })?;
        }
        Ok(())
    }

    fn place(&self, local: Vector, context: &Context) -> Vector {
        context.placement.point(local).map(|part| part * self.factor)
    }

    fn count(&mut self, visits: usize) -> Result<()> {
        self.visits += visits;
        if self.visits <= MOST_VISITS {
            return Ok(());
        }
        let cause = "with its blocks drawn out, the drawing is too large";
        Err(Error::input(cause).help("copy the truss into a drawing of its own"))
    }
}

/// A point, without its z if that is 0.
pub fn show(point: Vector) -> String {
    let parts = point[..if point[2] == 0.0 { 2 } else { 3 }].iter().map(|&part| significant(part, 9));
    format!("[{}]", parts.collect::<Vec<_>>().join(", "))
}
