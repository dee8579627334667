//! What result.json tells about a structure. The models write these types, and the report reads them.
//!
//! A point or a force has two or three parts. Load cases count from 1.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::base::text::{columns, counted, significant};

/// The most rows of a table in the printed summary.
const MOST_LISTED: usize = 60;

/// Each kind gives the parts that it has.
#[derive(Default, Serialize, Deserialize)]
pub struct Structure {
    pub units: Option<String>,
    pub members: Option<Vec<Member>>,
    /// The members are drawn as solids of their `height`.
    pub draw_heights: Option<bool>,
    pub nodes: Option<Vec<Node>>,
    pub supports: Option<Vec<Support>>,
    pub loads: Option<Vec<Load>>,
    pub line_loads: Option<Vec<LineLoad>>,
    pub volume: Option<f64>,
    pub compliance: Option<f64>,
    pub stable: Option<bool>,
    /// In how many ways it can move freely.
    pub mechanisms: Option<usize>,
    pub frequencies: Option<Vec<f64>>,
    /// The least of all load cases.
    pub buckling_factor: Option<f64>,
    /// One for each load case; `None` where it lies too far above the limit to be resolved.
    pub buckling_factors: Option<Vec<Option<f64>>>,
    pub mesh: Option<Mesh>,
    pub fine_mesh: Option<FineMesh>,
    /// If `units` was a table.
    pub unit_names: Option<UnitNames>,
    /// The design code's title.
    pub code: Option<String>,
    /// What was analysed: the combinations, or the load cases if there are none. Forces, displacements, reactions and
    /// a load's `case` follow this order.
    pub combinations: Option<Vec<Combination>>,
    pub load_cases: Option<Vec<LoadCase>>,
    /// The nodes of a plane truss that its design code's checks take to be held out of its plane.
    pub held_out_of_plane: Option<Vec<String>>,
    /// One line for each group.
    pub schedule: Option<Vec<ScheduleLine>>,
    pub reactions: Option<Vec<Reaction>>,
    /// Sentences on what `feasible` does not cover.
    pub not_checked: Option<Vec<String>>,
}

impl Structure {
    /// The load cases' buckling factors as people read them.
    pub fn buckling_text(&self) -> Option<String> {
        let show = |factor: &Option<f64>| factor.map_or("far above the limit".into(), |value| significant(value, 6));
        Some(self.buckling_factors.as_ref()?.iter().map(show).collect::<Vec<_>>().join(", "))
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct Member {
    pub from: Vec<f64>,
    pub to: Vec<f64>,
    pub area: f64,
    /// Its name in the problem file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub section: Option<String>,
    /// The governing axial force. Tension is positive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub force: Option<f64>,
    /// The highest demand / limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub utilisation: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub height: Option<f64>,
    /// The kind's own keys, which the report tabulates without knowing them.
    #[serde(flatten)]
    pub further: Value,
}

#[derive(Serialize, Deserialize)]
pub struct UnitNames {
    pub length: String,
    pub area: String,
    pub force: String,
    pub stress: String,
    pub mass: String,
}

#[derive(Serialize, Deserialize)]
pub struct LoadCase {
    pub name: String,
    /// In words.
    pub actions: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Combination {
    pub name: String,
    /// Such as "1.35 dead + 1.5 snow". Empty for a load case by itself.
    pub formula: String,
    /// Whether members, and whether displacements, are checked in it.
    pub strength: bool,
    pub service: bool,
}

/// A group. Its length, mass and cost are the sums over its members.
#[derive(Serialize, Deserialize)]
pub struct ScheduleLine {
    pub group: String,
    pub section: Option<String>,
    /// The name of its material, if it has one.
    pub material: Option<String>,
    pub area: f64,
    pub count: usize,
    pub length: f64,
    pub mass: f64,
    pub cost: Option<f64>,
    /// The highest demand / limit of its members, if they have limits.
    pub governing: Option<Governing>,
}

#[derive(Serialize, Deserialize)]
pub struct Governing {
    pub utilisation: f64,
    pub member: String,
    /// Its place in `combinations`, from 1.
    pub combination: usize,
    pub force: f64,
    /// Under a design code: the member's checks, with the governing one first.
    pub checks: Vec<Check>,
}

/// A check, worked out. It holds if the demand is at most the limit.
#[derive(Clone, Serialize, Deserialize)]
pub struct Check {
    pub name: String,
    pub clause: String,
    pub steps: Vec<Step>,
    pub demand: f64,
    pub limit: f64,
    /// Of the demand and the limit. Empty if they have none, or it is not known.
    pub unit: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Step {
    pub symbol: String,
    /// Empty for a value that is given.
    pub formula: String,
    pub value: f64,
    pub unit: String,
    pub clause: String,
}

/// What the supports at a node put on the structure.
#[derive(Serialize, Deserialize)]
pub struct Reaction {
    pub node: String,
    pub at: Vec<f64>,
    /// One for each combination.
    pub forces: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
pub struct Node {
    pub node: String,
    pub at: Vec<f64>,
    /// One for each load case, like the rotations.
    pub displacements: Vec<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rotations: Option<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
pub struct Support {
    pub at: Vec<f64>,
    /// The letters of the axes that are held, and `r` for rotation.
    pub fix: String,
}

impl Support {
    /// `letters` names the directions of `held`. `None` if none is held.
    pub fn holding(at: &[f64], letters: &str, held: &[bool]) -> Option<Self> {
        let fix: String = letters.chars().zip(held).filter_map(|(letter, held)| held.then_some(letter)).collect();
        (!fix.is_empty()).then(|| Self { at: at.into(), fix })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Load {
    pub at: Vec<f64>,
    pub force: Vec<f64>,
    /// Anticlockwise is positive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub moment: Option<f64>,
    pub case: usize,
}

#[derive(Serialize, Deserialize)]
pub struct LineLoad {
    pub from: [f64; 2],
    pub to: [f64; 2],
    /// For a unit of length.
    pub force: [f64; 2],
    pub case: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Mesh {
    pub size: Option<f64>,
    pub nodes: Vec<[f64; 2]>,
    /// Places in `nodes`, from 0.
    pub triangles: Vec<[usize; 3]>,
    /// Each triangle's von Mises stress, the highest of any load case.
    pub stress: Vec<f64>,
}

/// A second analysis of the reported shape.
#[derive(Serialize, Deserialize)]
pub struct FineMesh {
    pub objective: f64,
    pub size: f64,
    pub triangles: usize,
}

/// A table for the printed summary, with a row for each group or member. `left` is as for [`columns`].
pub fn listing(header: &[&str], rows: impl ExactSizeIterator<Item = Vec<String>>, left: &[usize]) -> String {
    let (hidden, noun) = (rows.len().saturating_sub(MOST_LISTED), format!("more {}", header[0]));
    let header = header.iter().map(|name| name.to_string()).collect();
    let text = columns(&std::iter::once(header).chain(rows.take(MOST_LISTED)).collect::<Vec<_>>(), left);
    if hidden == 0 { text } else { format!("{text}  and {}; see result.json\n", counted(hidden, &noun)) }
}
