//! `flockwork sections`.

use super::exit::{Code, say};
use crate::base::text::{columns, counted, significant};
use crate::base::{Error, Result};
use crate::structure::profile::{BUILT_IN, BuiltIn, Profile, Shape};

/// One more than the published tables have.
const DIGITS: usize = 4;

pub fn list(table: Option<&str>, pattern: Option<&str>) -> Result<Code> {
    say(&text(table, pattern)?)
}

/// The tables; or the sections of `table`, or of all tables, whose names fit `pattern`.
fn text(table: Option<&str>, pattern: Option<&str>) -> Result<String> {
    let tables: Vec<&BuiltIn> = match (table, pattern) {
        (None, None) => return overview(),
        (None, Some(_)) => BUILT_IN.iter().filter(|table| !table.is_union()).collect(),
        (Some(name), _) => vec![BuiltIn::named(name).ok_or_else(|| {
            Error::input(format!("there is no built-in table named {name:?}")).help(BuiltIn::help(name))
        })?],
    };
    let mut listings = Vec::new();
    for table in tables {
        let mut profiles = table.as_published()?;
        profiles.retain(|profile| pattern.is_none_or(|pattern| profile.matches(pattern)));
        if !profiles.is_empty() {
            let title = format!("{}: {}. The unit of length is {}.", table.name, table.about, table.unit.0);
            listings.push(format!("{title}\n{}", listing(&profiles)));
        }
    }
    if listings.is_empty() {
        let help = "a pattern fits a whole name: `*` stands for any text, and `?` for one character";
        return Err(Error::input(format!("no section's name fits {:?}", pattern.unwrap_or_default())).help(help));
    }
    Ok(listings.join("\n"))
}

fn overview() -> Result<String> {
    let row = |table: &BuiltIn| {
        Ok(vec![table.name.into(), counted(table.as_published()?.len(), "section"), table.about.into()])
    };
    let rows = BUILT_IN.iter().map(row).collect::<Result<Vec<_>>>()?;
    Ok(format!("{}\n`flockwork sections TABLE` lists one, with its dimensions and properties.\n", columns(&rows, &[2])))
}

/// The headings, in order. A listing has those that some section has a figure for.
const HEADINGS: [&str; 15] = [
    "depth",
    "width",
    "diameter",
    "t",
    "t design",
    "tw",
    "tf",
    "root",
    "corner",
    "area",
    "nominal area",
    "r major",
    "r minor",
    "J",
    "Cw",
];

fn figures(profile: &Profile) -> Vec<(&'static str, f64)> {
    let mut figures = vec![("area", profile.area), ("r major", profile.radii[0]), ("r minor", profile.radii[1])];
    match profile.shape {
        Shape::I(i) => figures.extend([
            ("depth", i.depth),
            ("width", i.width),
            ("tw", i.web_thickness),
            ("tf", i.flange_thickness),
            ("root", i.root_radius),
            ("J", i.torsion.constant),
            ("Cw", i.torsion.warping),
        ]),
        Shape::Angle(angle) => figures.extend([
            ("depth", angle.legs[0]),
            ("width", angle.legs[1]),
            ("t", angle.thickness),
            ("root", angle.root_radius),
            ("J", angle.torsion.constant),
            ("Cw", angle.torsion.warping),
        ]),
        Shape::Box { sides, corner_radius, .. } => {
            figures.extend([("depth", sides[0]), ("width", sides[1]), ("corner", corner_radius)]);
        }
        Shape::Tube { diameter, .. } => figures.push(("diameter", diameter)),
        Shape::Plain => {}
    }
    if let Some(wall) = profile.shape.wall() {
        figures.push(("t", wall.nominal.unwrap_or(wall.thickness)));
        if wall.nominal.is_some() {
            figures.extend([("t design", wall.thickness), ("nominal area", profile.nominal_area)]);
        }
    }
    figures.retain(|(_, value)| *value > 0.0);
    figures
}

fn listing(profiles: &[Profile]) -> String {
    let all: Vec<_> = profiles.iter().map(figures).collect();
    let is_used = |heading: &&str| all.iter().flatten().any(|(name, _)| name == heading);
    let headings: Vec<&str> = HEADINGS.into_iter().filter(is_used).collect();
    let mut rows = vec![["name"].iter().chain(&headings).map(|heading| heading.to_string()).collect()];
    for (profile, figures) in profiles.iter().zip(&all) {
        let cell = |heading: &&str| {
            let figure = figures.iter().find(|(name, _)| name == heading);
            figure.map_or(String::new(), |(_, value)| significant(*value, DIGITS))
        };
        rows.push(std::iter::once(profile.name.clone()).chain(headings.iter().map(cell)).collect());
    }
    columns(&rows, &[])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(table: Option<&str>, pattern: Option<&str>) -> String {
        text(table, pattern).unwrap_or_else(|error| error.to_string()).split_whitespace().collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn tables_and_sections_are_listed() {
        assert!(words(None, None).starts_with("aisc-w 289 sections AISC wide-flange"));
        let listing = "name depth width tw tf root area r major r minor J Cw \
                       W14X132 14.7 14.7 0.645 1.03 0.6 38.8 6.28 3.76 12.3 25500";
        assert!(words(Some("AISC-W"), Some("w14x132")).ends_with(listing));
        assert_eq!(words(None, Some("HSS4X4X1/4")).matches("HSS4X4X1/4 4 4 0.25 0.233").count(), 1);
        assert!(words(Some("eu-ipee"), None).contains("did you mean \"eu-ipe\""));
        assert!(words(Some("eu-ipe"), Some("300")).contains("no section's name fits \"300\""));
    }
}
