//! The axial codes against other programs, published figures, and themselves in other units.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::{AxialCode, Grade, Lengths, read_axial};
use crate::structure::description::Check;
use crate::structure::profile::testing::{METRIC, US, all, fixture, named, own, read};
use crate::structure::profile::{Profile, Shape, Torsion};

const NAMES: [&str; 4] = ["aisc-360-22", "en-1993-1-1", "aisc-lrfd-1994", "aisc-asd-1989"];
const A36: Grade = Grade { elastic_modulus: 29000.0, yield_strength: 36.0 };
const A992: Grade = Grade { yield_strength: 50.0, ..A36 };
const S355: Grade = Grade { elastic_modulus: 210000.0, yield_strength: 355.0 };

/// `keys` are TOML, with spaces between them.
fn code(units: &str, name: &str, keys: &str) -> Rc<dyn AxialCode> {
    let keys: String = keys.split_whitespace().map(|key| format!(", {key}")).collect();
    read(units, &format!("{{ name = '{name}'{keys} }}"), "", read_axial).unwrap()
}

fn pinned(length: f64) -> Lengths {
    Lengths { member: length, major: length, minor: length, torsion: length, is_spatial: false }
}

/// Of unit area and radius, so that its forces are stresses and its length is its slenderness.
fn unit_bar() -> Profile {
    Profile::plain("bar".into(), 1.0, 1.0)
}

/// What the fixtures call a check of a force.
fn kind(check: &Check) -> Option<&'static str> {
    let kinds = [
        ("Slenderness", None),
        ("one leg", Some("one-leg")),
        ("Tensile", Some("tension")),
        ("of the section", Some("section")),
        ("orsional", Some("torsional")),
        ("major", Some("major")),
        ("minor", Some("minor")),
        ("Flexural", Some("flexural")),
    ];
    kinds.into_iter().find(|(words, _)| check.name.contains(words)).unwrap().1
}

/// With a fixture's `properties` in place of its own.
fn with_properties(profile: &Profile, properties: &str) -> Profile {
    let mut profile = profile.clone();
    let given: Vec<f64> = properties.split_whitespace().map(|number| number.parse().unwrap()).collect();
    if let [area, major, minor, ref rest @ ..] = given[..] {
        (profile.area, profile.radii) = (area, [major, minor]);
        match (&mut profile.shape, rest) {
            (Shape::I(plates), &[constant, warping]) => plates.torsion = Torsion { constant, warping },
            (Shape::Angle(angle), &[constant, warping, x, y, leg]) => {
                (angle.torsion, angle.shear_centre, angle.leg_radii[0]) = (Torsion { constant, warping }, [x, y], leg);
            }
            _ => assert!(rest.is_empty()),
        }
    }
    profile
}

/// Every check of every member must have an answer in the fixture, and every answer its check.
fn compare(name: &str, units: &str, elastic_modulus: f64) {
    let (profiles, (header, rows)) = (all(units), fixture(&format!("{name}.csv")));
    let (mut codes, mut worst, mut refused) = (BTreeMap::new(), BTreeMap::new(), 0);
    for row in &rows {
        let code = codes.entry(&row[1]).or_insert_with(|| code(units, name, &row[1]));
        let profile = with_properties(named(&profiles, &row[0]), &row[8]);
        let [yield_strength, member, major, minor, torsion] = [2, 3, 4, 5, 6].map(|k| row[k].parse().unwrap());
        let grade = Grade { elastic_modulus, yield_strength };
        let lengths = Lengths { member, major, minor, torsion, is_spatial: row[7] == "1" };
        let answers: Vec<_> = header.iter().zip(row).skip(9).filter(|(_, cell)| !cell.is_empty()).collect();
        assert_eq!(code.refusal(&profile, &grade).is_some(), answers.is_empty(), "{row:?}");
        if answers.is_empty() {
            refused += 1;
            continue;
        }
        let checks = code.checks(&profile, &grade, &lengths, 1.0, 1.0, true);
        assert!(checks.iter().filter_map(kind).all(|kind| answers.iter().any(|(column, _)| column.ends_with(kind))));
        for (column, answer) in answers {
            let alike = checks.iter().filter(|check| kind(check).is_some_and(|kind| column.ends_with(kind)));
            let ours = alike.map(|check| check.limit).fold(f64::INFINITY, f64::min);
            let difference = (ours / answer.parse::<f64>().unwrap() - 1.0).abs();
            assert!(difference < 1e-3, "{column} is {answer}, but ours {ours}: {row:?}");
            let (count, greatest) = worst.entry(column).or_insert((0, 0.0));
            (*count, *greatest) = (*count + 1, difference.max(*greatest));
        }
    }
    for (column, (count, greatest)) in worst {
        println!("{name}, {column}: {count} members, within {greatest:.0e}");
        assert!(count >= 1000 || !column.starts_with("steelsnakes"));
    }
    println!("{name}: {refused} of {} refused", rows.len());
    assert!(refused > 0 && rows.len() > refused);
}

#[test]
fn aisc_360_agrees_with_other_programs() {
    compare("aisc-360-22", US, 29000.0);
}

#[test]
fn the_eurocode_agrees_with_other_programs() {
    compare("en-1993-1-1", METRIC, 210000.0);
}

#[test]
fn worked_examples() {
    let column = code(US, NAMES[0], "").resistance(named(&all(US), "W14X132"), &A992, &pinned(360.0));
    assert!((column.compression - 893.20).abs() < 0.005, "{}", column.compression);
    assert_eq!(column.slenderness.map(|share| (share * 1e3).round()), [319.0, 479.0]);

    let checks = code(METRIC, NAMES[1], "").checks(named(&all(METRIC), "HEB300"), &S355, &pinned(5e3), 0.0, 1.0, true);
    let steps = checks.iter().flat_map(|check| &check.steps);
    let chi: Vec<f64> = steps.filter(|step| step.symbol == "χ").map(|step| (step.value * 1e3).round()).collect();
    assert_eq!(chi[..2], [883.0, 622.0]);
}

#[test]
fn the_old_codes_give_published_stresses() {
    let stress = |name, slenderness| code("'ksi'", name, "").resistance(&unit_bar(), &A36, &pinned(slenderness));
    // The LRFD Manual of 1994, Table 3-36.
    for (slenderness, tabulated) in [(1, 30.60), (41, 28.01), (81, 21.66), (121, 14.16), (140, 10.89), (199, 5.39)] {
        assert!((stress(NAMES[2], slenderness.into()).compression - tabulated).abs() < 0.005, "{slenderness}");
    }
    // The factor of safety rises from 5/3 to 23/12 at Cc = 126.1, where the stress that it divides is Fy / 2.
    for (slenderness, allowed) in [(1e-6, 21.6), (63.05, 17.133), (126.09, 9.391), (126.11, 9.391), (200.0, 3.733)] {
        assert!((stress(NAMES[3], slenderness).compression - allowed).abs() < 0.002, "{slenderness}");
    }
    for (name, share) in [(NAMES[2], 0.9), (NAMES[3], 0.6)] {
        assert_eq!((stress(name, 500.0).tension, stress(name, 500.0).slenderness), (share * 36.0, [0.0; 2]));
    }
}

#[test]
fn every_section_is_treated_alike_in_both_systems_of_units() {
    let (inch, kip) = (25.4, 4448.2216152605);
    let (us, metric) = (all(US), all(METRIC));
    for (name, megapascals) in NAMES.into_iter().flat_map(|name| [(name, 235.0), (name, 460.0)]) {
        let (in_us, in_metric) = (code(US, name, ""), code(METRIC, name, ""));
        let grade = |unit: f64| Grade { elastic_modulus: 210000.0 / unit, yield_strength: megapascals / unit };
        let (ksi, mpa) = (grade(kip / (inch * inch)), grade(1.0));
        for (a, b) in us.iter().zip(&metric) {
            assert_eq!(in_us.refusal(a, &ksi), in_metric.refusal(b, &mpa), "{name} {}", a.name);
            let lengths = |unit: f64| Lengths { torsion: 3000.0 / unit, ..pinned(2000.0 / unit) };
            let (x, y) = (in_us.resistance(a, &ksi, &lengths(inch)), in_metric.resistance(b, &mpa, &lengths(1.0)));
            let pairs = [(x.tension * kip, y.tension), (x.compression * kip, y.compression)];
            for (x, y) in pairs.into_iter().chain(x.slenderness.into_iter().zip(y.slenderness)) {
                assert!((x - y).abs() <= 1e-9 * y, "{name} {}: {x} {y}", a.name);
            }
        }
    }
}

#[test]
fn the_worked_checks_govern_as_the_fast_ones_do() {
    let profiles = all(METRIC);
    for code in NAMES.map(|name| code(METRIC, name, "slenderness={tension=250,compression=180}")) {
        for (place, profile) in profiles.iter().enumerate().step_by(7) {
            let length = 50.0 * (1 + place % 200) as f64;
            let lengths = Lengths { major: 2.0 * length, torsion: 1.5 * length, ..pinned(length) };
            let fast = code.resistance(profile, &S355, &lengths);
            for (tension, compression, is_strut) in [(3e5, 0.0, false), (0.0, 2e5, true), (0.0, 0.0, false)] {
                let checks = code.checks(profile, &S355, &lengths, tension, compression, is_strut);
                let greatest = checks.iter().map(|check| check.demand / check.limit).fold(0.0, f64::max);
                let forces = (tension / fast.tension).max(compression / fast.compression);
                assert_eq!(greatest, forces.max(fast.slenderness[usize::from(is_strut)]), "{}", profile.name);
                assert!(checks.iter().flat_map(|check| &check.steps).all(|step| step.value.is_finite()));
            }
        }
    }
}

#[test]
fn what_a_table_does_not_say_is_taken_on_the_safe_side() {
    let csv = "name,shape,h,t,design_thickness,finish\nsaid,box,200,4,4,hot\nunsaid,box,200,4,,";
    let profiles = own(METRIC, csv).unwrap();
    for code in [NAMES[0], NAMES[1]].map(|name| code(METRIC, name, "")) {
        let [said, unsaid] = ["said", "unsaid"].map(|name| named(&profiles, name));
        let strength = |profile| code.resistance(profile, &S355, &pinned(5000.0)).compression;
        assert!(strength(unsaid) < 0.93 * strength(said));
        assert_eq!([said, unsaid].map(|profile| code.warnings(&[profile]).len()), [0, 1]);
    }
    // χ at λ = 1, on the curves d and a.
    let length = pinned(std::f64::consts::PI * (210000.0f64 / 355.0).sqrt());
    for (keys, chi, warnings) in [("", 0.4671, 2), ("curve='a'", 0.6656, 1)] {
        let code = code("'mm'", NAMES[1], keys);
        assert!((code.resistance(&unit_bar(), &S355, &length).compression / 355.0 - chi).abs() < 1e-4);
        assert_eq!((code.refusal(&unit_bar(), &S355), code.warnings(&[&unit_bar()]).len()), (None, warnings));
    }
}

#[test]
fn the_rule_for_one_leg_keeps_its_limit_when_the_others_are_lifted() {
    let profiles = all(US);
    let slenderness = |keys| code(US, NAMES[0], keys).resistance(named(&profiles, "L4X4X1/2"), &A36, &pinned(242.0));
    // L / ra = 242 / 1.21 = 200, so Lc/r = 32 + 1.25 × 200.
    assert!((slenderness("slenderness=false").slenderness[1] - 282.0 / 200.0).abs() < 1e-9);
    assert_eq!(slenderness("slenderness=false angles='concentric'").slenderness, [0.0; 2]);
}

#[test]
fn sections_beyond_a_code_are_refused() {
    let mut profiles = all(METRIC);
    profiles.extend(own(METRIC, "name,shape,h,t\nfoil,tube,600,2\nthick,tube,600,50").unwrap());
    let steel = |yield_strength| Grade { yield_strength, ..S355 };
    for (units, name, section, grade, reason) in [
        (METRIC, NAMES[0], "foil", S355, "0.45 E/Fy"),
        (METRIC, NAMES[1], "thick", S355, "Table 3.1"),
        (METRIC, NAMES[1], "W14X730", S355, "Table 3.1"),
        (METRIC, NAMES[1], "W14X311", steel(345.0), "Table 3.1"),
        (METRIC, NAMES[1], "HEB300", steel(690.0), "460 MPa"),
        ("'mm'", NAMES[1], "HEB300", S355, "`units`"),
        (METRIC, NAMES[2], "L50x50x5", S355, "an angle"),
        (METRIC, NAMES[3], "IPE600", S355, "slender elements"),
    ] {
        let refusal = code(units, name, "").refusal(named(&profiles, section), &grade).unwrap_or_default();
        assert!(refusal.contains(reason), "{name} {section}: {refusal}");
    }
    // A flange of 57 mm has 335 MPa.
    let (thick, code) = (named(&profiles, "W14X311"), code(METRIC, NAMES[1], ""));
    assert_eq!(code.refusal(thick, &S355), None);
    assert!((code.resistance(thick, &S355, &pinned(1.0)).tension / thick.area - 335.0).abs() < 1e-9);
}

#[test]
fn bad_keys_are_refused() {
    for (value, cause) in [
        ("'aisc-360'", "did you mean \"aisc-360-22\""),
        ("{ method = 'asd' }", "lacks the key `name`"),
        ("{ name = 'aisc-360-22', gamma_m0 = 1 }", "unknown key `gamma_m0`"),
        ("{ name = 'aisc-360-22', method = 'asd', phi_c = 0.8 }", "only with method = \"lrfd\""),
        ("{ name = 'aisc-360-22', phi_c = 1.67 }", "from 0.1 to 1"),
        ("{ name = 'en-1993-1-1', gamma_M1 = 0.9 }", "from 1 to 10"),
        ("{ name = 'en-1993-1-1', curve = 'e' }", "one of: a0"),
        ("{ name = 'en-1993-1-1', slenderness = true }", "false, or a table"),
        ("{ name = 'en-1993-1-1', slenderness = { compression = 2 } }", "limit on L/r"),
    ] {
        let message = read(METRIC, value, "", read_axial).err().unwrap().to_string();
        assert!(message.contains(cause), "{value}: {message}");
    }
}
