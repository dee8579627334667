//! What an engineer checks and signs: the schedule, each combination's forces and reactions, and the checks worked out.

mod checks;
mod combinations;
mod labels;
mod lookup;
mod members;
mod reactions;
mod response;
mod schedule;
mod shapes;

use serde_json::Value;

pub use self::lookup::{after, governing_combination, unit};
use self::response::Responses;
use super::page::Page;
use crate::run::ResultFile;
use crate::structure::description::Structure;

pub const SCRIPT: &str = "design_opensees.py";

/// `amount` is what the run calls density times volume.
pub fn add_schedule(page: &mut Page, structure: &Structure, amount: &str) {
    if let Some(lines) = structure.schedule.as_ref().filter(|lines| !lines.is_empty()) {
        schedule::add(page, structure, lines, amount);
    }
}

pub fn add_analysis(page: &mut Page, structure: &Structure) {
    if let Some(responses) = Responses::of(structure) {
        combinations::add(page, &responses);
        shapes::add(page, &responses);
        reactions::add(page, &responses);
    }
    checks::add(page, structure);
    if let Some((members, _)) = structure.members.as_ref().zip(structure.schedule.as_ref()) {
        members::add(page, structure, members);
    }
}

/// What is left to the engineer, and the place to sign. `has_script` says whether the folder holds [`SCRIPT`].
pub fn add_sign_off(page: &mut Page, result: &ResultFile, structure: &Structure, has_script: bool) {
    if let Some(sentences) = structure.not_checked.as_ref().filter(|sentences| !sentences.is_empty()) {
        page.heading("Not checked");
        page.list(sentences);
    }
    if structure.schedule.is_none() {
        return;
    }
    page.section("sign-off", |page| {
        page.heading("Sign-off");
        if !result.feasible {
            page.warning("This design breaks one or more of its limits.");
        }
        if has_script {
            page.paragraph(&format!(
                "{SCRIPT}, beside this page, is this design as an OpenSeesPy model. Run it to confirm the forces with \
                 another program."
            ));
        }
        let files = result.settings["files"].as_object().into_iter().flatten();
        let files = files.filter_map(|(name, sum): (_, &Value)| Some(format!(", {name} ({})", sum.as_str()?)));
        let (version, seed) = (&result.version, result.seed);
        page.note(&format!(
            "From flockwork {version}, seed {seed}{}. result.json has the whole input.",
            files.collect::<String>()
        ));
        page.blanks(&["Checked by", "Date", "Signature"]);
    });
}
