//! `sections`: what each group may be made of. Welded plates within bounds, or rolled sections from a CSV file.

use std::rc::Rc;

use super::model::{Group, Rolled};
use super::section::{Plates, Section};
use super::selection::Selector;
use crate::base::Result;
use crate::base::text::{printable, significant};
use crate::config::csv_table::{Column, CsvTable, Row};
use crate::config::{DOMAIN_KEYS, Field, Table, read_domain};
use crate::fem::frame::Frame;
use crate::problem::{Domain, Variable};

const MOST_SECTIONS: usize = 100_000;
/// A catalogue's own property lies within these multiples of its plates'. Fillets and tapers explain that much.
const PLAUSIBLE: [f64; 2] = [0.8, 1.3];

#[derive(Clone)]
enum Choice {
    Welded(Vec<Domain>),
    Rolled(Rc<[Rolled]>),
}

/// `field` is a catalogue's name, one table for every group, or a list of tables that name their groups.
pub fn read_groups(field: &Field, selector: &Selector, frame: &Frame) -> Result<(Vec<Group>, Vec<Variable>)> {
    let labels = &selector.members.groups;
    let (mut choices, mut default) = (vec![None; labels.len()], None);
    if field.is_text() {
        default = Some(Choice::Rolled(read_catalogue(field)?));
    }
    for entry in field.list().unwrap_or(vec![*field]).iter().filter(|_| !field.is_text()) {
        let table = entry.table(&[&["group", "groups", "catalogue"], &Plates::NAMES[..]].concat())?;
        let (choice, groups) = (read_choice(&table)?, selector.groups(&table)?);
        if let Some(&group) = groups.iter().find(|&&group| choices[group].replace(choice.clone()).is_some()) {
            return Err(entry.error(format!("group {} is given sections twice", labels[group])));
        } else if groups.is_empty() && default.replace(choice).is_some() {
            return Err(entry.error("only one entry of `sections` may go without `groups`"));
        }
    }
    let (mut groups, mut variables) = (Vec::new(), Vec::new());
    for (label, choice) in labels.iter().zip(&choices) {
        let (first_variable, mut catalogue) = (variables.len(), None);
        match choice.as_ref().or(default.as_ref()) {
            None => return Err(field.error(format!("group {label} has no sections"))),
            Some(Choice::Welded(domains)) => {
                let named = Plates::NAMES.iter().zip(domains);
                variables.extend(named.map(|(name, domain)| Variable::new(label.after(name), domain.clone())));
            }
            Some(Choice::Rolled(sections)) => {
                variables.push(Variable::integer(label.after("section"), 1, sections.len() as i32));
                catalogue = Some(Rc::clone(sections));
            }
        }
        groups.push(Group { label: label.clone(), first_variable, catalogue, length: 0.0 });
    }
    for (member, bar) in selector.members.members.iter().zip(&frame.members) {
        groups[member.group].length += bar.length;
    }
    Ok((groups, variables))
}

fn read_choice(table: &Table) -> Result<Choice> {
    if let Some(file) = table.get("catalogue") {
        return match Plates::NAMES.into_iter().find_map(|name| table.get(name)) {
            Some(dimension) => Err(dimension.error("give either a `catalogue`, or the dimensions of welded plates")),
            None => Ok(Choice::Rolled(read_catalogue(&file)?)),
        };
    }
    let domains = Plates::NAMES.iter().map(|name| read_dimension(&table.require(name)?)).collect::<Result<Vec<_>>>()?;
    if domains[2].min() < domains[1].max() {
        return Err(table.require("flange_width")?.error("the narrowest flange is narrower than the thickest web"));
    }
    Ok(Choice::Welded(domains))
}

/// One number, a list of `values`, or whole numbers between bounds unless `integer = false`.
fn read_dimension(field: &Field) -> Result<Domain> {
    let domain = if field.is_number() {
        Domain::catalogue(vec![field.number()?])
    } else {
        match read_domain(&field.table(&DOMAIN_KEYS)?)? {
            Domain::Continuous { min, max } if field.peek("integer").is_none() => {
                if min.fract() != 0.0 || max.fract() != 0.0 {
                    let error = field.error("a welded dimension is a whole number, but these bounds are not");
                    return Err(error.help("list its `values`, or add `integer = false`"));
                }
                Domain::Integer { min, max }
            }
            domain => domain,
        }
    };
    if domain.min() > 0.0 && domain.max() <= 1e9 {
        Ok(domain)
    } else {
        Err(field.error("a dimension is above 0, and at most 1e9"))
    }
}

/// The sections from the lightest to the heaviest; those of equal area keep the file's order.
fn read_catalogue(field: &Field) -> Result<Rc<[Rolled]>> {
    let required: [Column; 5] = [
        &["name", "section", "designation", "profile", "shape", "label"],
        &["depth", "h", "height", "d"],
        &["flange_width", "b", "bf", "width"],
        &["web_thickness", "tw", "t1"],
        &["flange_thickness", "tf", "t2"],
    ];
    let optional: [Column; 3] = [&["area", "A"], &["inertia", "Ix", "I"], &["modulus", "Wx", "Wel"]];
    let table = CsvTable::read(field, &required, &optional, MOST_SECTIONS)?;
    let mut sections = table.rows().map(read_rolled).collect::<Result<Vec<_>>>()?;
    sections.sort_by(|a, b| a.section.area.total_cmp(&b.section.area));
    Ok(sections.into())
}

fn read_rolled(row: Row) -> Result<Rolled> {
    let size = |column: &str| row.require(column)?.number_where("above 0, and at most 1e9", |x| x > 0.0 && x <= 1e9);
    let (depth, flange_thickness) = (size("depth")?, size("flange_thickness")?);
    let plates =
        Plates::new(&[depth - 2.0 * flange_thickness, size("web_thickness")?, size("flange_width")?, flange_thickness]);
    if plates.web_height <= 0.0 || plates.flange_width < plates.web_thickness {
        return Err(row.error("this is no I-section: its flanges are thicker than its depth, or narrower than its web"));
    }
    let property = |column: &str, of_plates: f64| {
        let wanted = format!("near {}, which the dimensions give: use one unit of length", significant(of_plates, 4));
        let is_near = |value: f64| (PLAUSIBLE[0]..=PLAUSIBLE[1]).contains(&(value / of_plates));
        row.get(column).map_or(Ok(of_plates), |cell| cell.number_where(&wanted, is_near))
    };
    let bare = Section::welded(plates);
    let (area, inertia) = (property("area", bare.area)?, property("inertia", bare.inertia)?);
    let section =
        Section { is_rolled: true, area, inertia, modulus: property("modulus", 2.0 * inertia / depth)?, ..bare };
    Ok(Rolled { name: printable(row.require("name")?.text()), section })
}
