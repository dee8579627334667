//! Every member with its length, its buckling lengths and its governing force.

use serde_json::json;

use super::lookup::unit;
use crate::report::page::Page;
use crate::report::table::{MOST_SHOWN, Table};
use crate::structure::description::{Member, Structure};

pub fn add(page: &mut Page, structure: &Structure, members: &[Member]) {
    let row = |member: &Member| {
        let Member { group, section, force, utilisation, further, .. } = member;
        let area = section.is_none().then_some(member.area);
        let buckling = [0, 1].map(|axis| &further["buckling_lengths"][axis]);
        let sizes = json!([area, further["diameter"], further["length"]]);
        json!([member.member, group, section, sizes, buckling, force, further["stress"], utilisation])
    };
    #[rustfmt::skip]
    let header = [
        "member", "group", "section", "area", "diameter", "length", "L major", "L minor", "force", "stress", "utilisation",
    ];
    let length = unit(structure, |names| &names.length);
    let table = Table::new(&header, members.iter().map(row)).with_unit("area", unit(structure, |names| &names.area));
    let table = header[4..8].iter().fold(table, |table, name| table.measured(name, length)).percentage("utilisation");
    let table = table.measured("force", unit(structure, |names| &names.force));
    let table = table.measured("stress", unit(structure, |names| &names.stress)).without_empty_columns();
    page.section(if members.len() <= MOST_SHOWN { "printed" } else { "screen" }, |page| {
        page.folded("Members", |page| {
            page.table(&table, 5);
            if structure.code.is_some() {
                page.note("L major and L minor are the lengths for buckling about those axes.");
            }
        });
    });
}
