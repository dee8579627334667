//! `drawing`: nodes and members from the straight lines of a DXF file, with its layers as groups.

mod account;
mod entities;
mod faults;
mod joints;
mod layers;
mod model_space;
mod names;
mod placement;
mod records;
mod tree;
mod unit;

use std::collections::HashSet;

use self::faults::{in_all, line_in_words};
use self::joints::Joints;
use self::layers::{Layer, Layers};
use self::model_space::{CHOOSE_LAYERS, Line, show};
use self::names::Names;
use self::records::Sections;
use self::unit::Conversion;
use super::units::{Quantity, Units};
use super::{AXES, Dialect, Label, Members, Nodes};
use crate::base::text::{counted, printable, significant};
use crate::base::{Error, Result};
use crate::config::{Field, Table, folded};
use crate::linalg::vector::{Vector, distance};

/// The default tolerance, as a share of the shortest line: 5 mm in a metre, which is more than a missed snap leaves.
const TOLERANCE: f64 = 0.005;
/// A gap below this share of the shortest line is hard to see on a plot, and too small for two real joints.
const NEAR_MISS: f64 = 0.05;
/// For these two, no line counts as shorter than this share of the median one, so that a speck does not set them.
const SHORTEST: f64 = 0.25;
const MOST_LAYERS: usize = 10_000;

pub struct Drawing {
    pub nodes: Nodes,
    pub members: Members,
    pub warnings: Vec<String>,
    pub outline: Vec<String>,
    file: String,
    /// Each node that has a single member, and that line in words.
    loose_ends: Vec<(usize, String)>,
    /// The end of a help: lines that were left out may be what the truss lacks.
    omitted: String,
}

/// A problem's `drawing`, if it has one in place of `nodes` and `members`.
pub fn read_instead_of_lists(dialect: &'static Dialect, problem: &Table, units: &Units) -> Result<Option<Drawing>> {
    let Some(field) = problem.get("drawing") else { return Ok(None) };
    let name = match field.is_table() {
        true => field.table(&["file", "layers", "tolerance", "unit", "groups"])?.require("file")?.text()?,
        false => field.text().map_err(|_| field.must_be("a DXF file's name, or a table with `file`"))?,
    };
    match problem.get("nodes").or(problem.get("members")) {
        Some(list) => Err(list.error("`drawing` takes the place of `nodes` and `members`, so leave them out")),
        None => read_drawing(dialect, &field, name, units).map(Some),
    }
}

fn read_drawing(dialect: &'static Dialect, field: &Field, name: &str, units: &Units) -> Result<Drawing> {
    let (listed, listed_names) = read_layers(field)?;
    let by_layer =
        field.peek("groups").map_or(Ok(true), |groups| groups.choice(&[("layers", true), ("members", false)]))?;
    let file = printable(name);
    let in_file = |error: Error| error.at(&file);

    let bytes = field.source().bytes(name)?;
    let binary = records::to_binary(&bytes).map_err(in_file)?;
    let sections = Sections::read(&binary).map_err(in_file)?;
    let conversion = Conversion::new(field.peek("unit"), &sections, units)?;
    let names = Names::of(&sections);
    let mut layers = Layers::new(&sections, &names, (!listed.is_empty()).then_some(&listed_names));
    let contents = model_space::read(&sections, &names, &mut layers, conversion.factor).map_err(in_file)?;
    account::require_lines(&file, &listed, &layers, &contents)?;
    let gaps = Gaps::new(&contents.lines, field.peek("tolerance"), &file)?;
    let mut warnings = account::omissions(&layers, &contents, !listed.is_empty());
    let omitted = warnings.first().map_or(String::new(), |first| format!(". Also, {}", first.trim_end_matches('.')));
    let mut joints = connect(&contents.lines, &gaps, &layers.all, &mut warnings).map_err(in_file)?;
    joints.refuse_strays(&layers.all, &omitted).map_err(in_file)?;

    let mut place = vec![0; layers.all.len()];
    layers.in_order().into_iter().enumerate().for_each(|(index, layer)| place[layer] = index);
    joints.bars.sort_by_key(|bar| place[bar.layer]);
    let layer_of: Vec<&str> = joints.bars.iter().map(|bar| layers.all[bar.layer].name.as_str()).collect();
    let groups = layer_of.iter().map(|name| by_layer.then(|| Label::named(name)));
    let members = Members::numbered(joints.bars.iter().map(|bar| bar.ends).collect(), groups);
    let (mut nodes, view) = flatten(dialect, &joints.points, gaps.tolerance);
    (nodes.slack, nodes.help) = (gaps.slack, Some(conversion.help(&file)));

    let lengths = members.bars.iter().map(|&[from, to]| distance(nodes.points[from], nodes.points[to]));
    warnings.extend(conversion.warning.clone().into_iter().chain(conversion.doubt(median(lengths.collect()), units)));
    if sections.has_clipping && contents.from_blocks > 0 {
        warnings.push("a block is clipped. All lines of a block are read, also those that the clipping hides.".into());
    }
    let from_blocks =
        if contents.from_blocks > 0 { format!(" ({} from blocks)", contents.from_blocks) } else { "".into() };
    let tolerance = units.after(significant(gaps.tolerance, 3), Quantity::Length);
    let mut outline = vec![
        format!("the drawing {file} {}", conversion.account),
        format!("  {}{from_blocks}, joined within {tolerance}{view}", counted(contents.lines.len(), "line")),
    ];
    outline.extend(account::left_out(&layers, &contents));
    outline.extend(account::numbers(&nodes, &members, &layer_of));
    let warnings = warnings.iter().map(|warning| format!("In {file}, {warning}")).collect();
    Ok(Drawing { nodes, members, warnings, outline, loose_ends: joints.loose_ends(&layers.all), omitted, file })
}

impl Drawing {
    /// The members, unless one has no length between these nodes, which a shape has `moved`.
    pub fn members_between(&self, moved: &Nodes) -> Result<Members> {
        match self.members.bars.iter().position(|&ends| moved.coincide(ends)) {
            Some(bar) => {
                Err(Error::input(format!("`shape` leaves member {} with zero length", bar + 1)).at(&self.file))
            }
            None => Ok(self.members.clone()),
        }
    }

    pub fn mechanism_help(&self, node: usize) -> String {
        let (at, omitted) = (self.nodes.show(self.nodes.points[node]), &self.omitted);
        format!("that node is at {at}. Add a line or a support; lines that only cross are not joined{omitted}")
    }

    /// A line may end with no other line only at a support. `held` is a nodal vector.
    pub fn refuse_loose_ends(&self, held: &[bool]) -> Result<()> {
        let width = held.len() / self.nodes.points.len();
        let loose: Vec<_> =
            self.loose_ends.iter().filter(|(node, _)| !held[node * width..][..width].contains(&true)).collect();
        let Some((node, line)) = loose.first() else { return Ok(()) };
        let (at, all) = (self.nodes.show(self.nodes.points[*node]), in_all(loose.len(), "loose end"));
        let help = format!("trim it, join it or give it a support; or else {CHOOSE_LAYERS}{}", self.omitted);
        Err(Error::input(format!("{line} ends at {at} with no other line and no support{all}"))
            .at(&self.file)
            .help(help))
    }
}

fn read_layers<'a>(drawing: &Field<'a>) -> Result<(Vec<Field<'a>>, Vec<&'a str>)> {
    let listed = match drawing.peek("layers") {
        Some(list) if list.is_list() => list.list_of(1..=MOST_LAYERS, "layers' names")?,
        one => one.into_iter().collect(),
    };
    let mut seen = HashSet::new();
    let name = |field: &Field<'a>| match field.text()? {
        name if seen.insert(folded(name.trim())) => Ok(name),
        name => Err(field.error(format!("layer {name:?} is listed twice"))),
    };
    let names = listed.iter().map(name).collect::<Result<_>>()?;
    Ok((listed, names))
}

/// The distances that decide what is joined.
struct Gaps {
    tolerance: f64,
    is_stated: bool,
    near_miss: f64,
    /// How far from a node its position may be written.
    slack: f64,
}

impl Gaps {
    fn new(lines: &[Line], stated: Option<Field>, file: &str) -> Result<Self> {
        let lengths = lines.iter().map(|line| distance(line.ends[0], line.ends[1])).filter(|&length| length > 1e-15);
        let lengths: Vec<f64> = lengths.collect();
        let Some(least) = lengths.iter().copied().reduce(f64::min) else {
            return Err(
                Error::input(format!("no line has any length; the first is at {}", show(lines[0].ends[0]))).at(file)
            );
        };
        let most = SHORTEST * median(lengths);
        let shortest = least.max(most);
        let wanted = format!("above 0 and at most {}, a quarter of a typical line", significant(most, 3));
        let stated = stated.map(|field| field.number_where(&wanted, |gap| gap > 0.0 && gap <= most)).transpose()?;
        // Nothing is drawn more exactly than this, and coordinates are rounded.
        let tolerance = stated.unwrap_or(TOLERANCE * shortest).max(1e-6 * shortest);
        let (near_miss, slack) = ((NEAR_MISS * shortest).max(1.5 * tolerance), tolerance.max(TOLERANCE * shortest));
        Ok(Self { tolerance, is_stated: stated.is_some(), near_miss, slack })
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

/// Joints with no bar twice, and none that nearly meet.
fn connect(lines: &[Line], gaps: &Gaps, layers: &[Layer], warnings: &mut Vec<String>) -> Result<Joints> {
    let mut joints = joints::join(lines, gaps.tolerance)?;
    if let Some(speck) = joints.collapsed.first() {
        let line = line_in_words(speck.ends, &layers[speck.layer].name);
        if joints.bars.is_empty() {
            return Err(Error::input(format!("{line} is too short for its distance from the origin, as are all")));
        }
        let all = in_all(joints.collapsed.len(), "tiny line");
        warnings.push(format!("{line} is left out, as its ends are one node within the tolerance{all}."));
    }
    warnings.extend(joints.remove_doubles(layers)?);
    match joints.near_miss(gaps.near_miss, layers) {
        Some((miss, gap)) if gaps.is_stated && gap > 0.5 * gaps.tolerance => {
            warnings.push(format!("{miss}. They are separate joints, at this `drawing.tolerance`."));
        }
        Some((miss, gap)) => {
            let gap = significant(gap.max(gaps.tolerance), 3);
            let help =
                format!("mend the drawing; or set `drawing.tolerance` above {gap} for one joint, or below for two");
            return Err(Error::input(miss).help(help));
        }
        None => {}
    }
    Ok(joints)
}

/// Two dimensions if one coordinate is the same everywhere, with a remark if that is not z.
fn flatten(dialect: &'static Dialect, points: &[Vector], tolerance: f64) -> (Nodes, String) {
    let [low, high] = tree::bounds(points.iter().copied());
    let Some(normal) = (0..3).rev().find(|&axis| high[axis] - low[axis] <= tolerance) else {
        return (Nodes::numbered(dialect, 3, points.into()), String::new());
    };
    let [across, up] = [[1, 2], [0, 2], [0, 1]][normal];
    let nodes = Nodes::numbered(dialect, 2, points.iter().map(|point| [point[across], point[up], 0.0]).collect());
    let view = format!("; it is flat, and its {} and {} are x and y here", AXES[across], AXES[up]);
    (nodes, if normal == 2 { String::new() } else { view })
}
