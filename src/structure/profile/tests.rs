//! The tables against other sources, and the reader against users' files.

use std::collections::BTreeMap;

use super::testing::{METRIC, US, all, fixture, named, own, read};
use super::{Profile, Shape, read_profiles};

/// In the order of the fixture's columns.
fn properties(profile: &Profile) -> [f64; 7] {
    let [major, minor] = profile.radii;
    let (torsion, [x, y]) = match profile.shape {
        Shape::I(plates) => ([plates.torsion.constant, plates.torsion.warping], [0.0; 2]),
        Shape::Angle(angle) => ([angle.torsion.constant, angle.torsion.warping], angle.shear_centre),
        _ => ([0.0; 2], [0.0; 2]),
    };
    let polar = (major * major + minor * minor + x * x + y * y).sqrt();
    [profile.area, major, minor, torsion[0], torsion[1], profile.nominal_area, polar]
}

#[test]
fn the_tables_agree_with_other_sources() {
    // Three digits explain 0.8%. Sources also differ in their formulas for torsion, and in the corners that they weigh.
    const TOLERANCES: [f64; 7] = [0.008, 0.008, 0.008, 0.045, 0.055, 0.015, 0.015];
    let (us, metric, (header, rows)) = (all(US), all(METRIC), fixture("sections.csv"));
    let (mut worst, mut sources) = (BTreeMap::new(), BTreeMap::<_, usize>::new());
    for row in &rows {
        let is_us = row[0].contains('X') || row[0].starts_with("Pipe");
        let (ours, region) =
            (properties(named(if is_us { &us } else { &metric }, &row[0])), ["eu", "aisc"][usize::from(is_us)]);
        *sources.entry((region, &row[0])).or_default() += 1;
        for (k, theirs) in row[2..].iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
            let difference = (ours[k] / theirs.parse::<f64>().unwrap() - 1.0).abs();
            assert!(difference < TOLERANCES[k], "{} is {}: {row:?}", header[k + 2], ours[k]);
            let greatest = worst.entry((region, &row[1], &header[k + 2])).or_insert(0.0);
            *greatest = difference.max(*greatest);
        }
    }
    worst.iter().for_each(|(what, difference)| println!("{what:?}: within {:.2}%", 100.0 * difference));
    for region in ["aisc", "eu"] {
        let counts: Vec<usize> = sources.iter().filter(|(key, _)| key.0 == region).map(|(_, count)| *count).collect();
        println!(
            "{region}: {} of {} have two sources",
            counts.iter().filter(|&&count| count > 1).count(),
            counts.len()
        );
    }
    assert_eq!(sources.len(), us.len());
}

#[test]
fn published_properties_follow_from_the_dimensions() {
    let published = all(US);
    // Of A, the radii, J and Cw. AISC's areas of large pipes are not those of their walls, and its angles have fillets.
    for (text, dimensions, tolerances) in [
        (include_str!("tables/aisc-w.csv"), 7, [0.008, 0.008, 0.008, 0.015, 0.025]),
        (include_str!("tables/aisc-hss-rect.csv"), 7, [0.008; 5]),
        (include_str!("tables/aisc-hss-round.csv"), 5, [0.008; 5]),
        (include_str!("tables/aisc-pipe.csv"), 5, [0.035, 0.008, 0.008, 0.0, 0.0]),
        (include_str!("tables/aisc-angle.csv"), 5, [0.02, 0.01, 0.03, 0.15, 0.015]),
    ] {
        let bare = text.lines().map(|line| line.split(',').take(dimensions).collect::<Vec<_>>().join(",") + "\n");
        for computed in own(US, &bare.collect::<String>()).unwrap() {
            let (ours, theirs) = (properties(&computed), properties(named(&published, &computed.name)));
            let is_near = |k: usize| (ours[k] - theirs[k]).abs() <= tolerances[k] * theirs[k];
            assert!((0..5).all(is_near), "{}: {ours:?} {theirs:?}", computed.name);
        }
    }
}

#[test]
fn the_order_is_the_same_in_any_units() {
    let names = |units| all(units).into_iter().map(|profile| profile.name).collect::<Vec<_>>();
    let metric = names(METRIC);
    assert_eq!(metric, names(US));
    assert_eq!(metric, names("{ length = 'm', force = 'kN', mass = 't' }"));
    assert!(all(US).is_sorted_by(|a, b| a.area <= b.area * (1.0 + 1e-9)));
}

#[test]
fn tables_files_and_single_sections_make_one_list() {
    let csv = "Section;Area [mm2];r [mm];Price\n;;;€/m\nlater;764,3;20;0,01\nbig;99999;100;\n";
    let value = "[{ name = 'earlier', area = 764.3, radius = 9, cost = 2 }, 'own.csv', 'EU_IPE']";
    let profiles = read(METRIC, value, csv, read_profiles).unwrap();
    let names: Vec<&str> = profiles.iter().map(|profile| profile.name.as_str()).collect();
    assert_eq!((&names[..4], &names[19..]), (&["earlier", "later", "IPE80", "IPE100"][..], &["IPE600", "big"][..]));
    assert_eq!([0, 1, 2].map(|place| profiles[place].cost), [Some(2.0), Some(0.01), None]);
    assert_eq!([0, 2].map(|place| profiles[place].has_inclined_axes()), [true, false]);
}

#[test]
fn a_users_dimensions_give_the_makers_properties() {
    let csv = "name,shape,h,b,t,tw,tf,r,finish
        HEB300,I,300,300,,11,19,27,
        hot,RHS,50,100,5,,,,hot-finished
        cold,SHS,100,,5,,,,
        tube,CHS,48.3,,4,,,,
        angle,L,200,100,15,,,15,";
    let profiles = own(METRIC, csv).unwrap();
    for (name, published) in [
        ("HEB300", [14910.0, 130.0, 75.8]),
        ("hot", [1370.0, 34.8, 19.9]),
        ("cold", [1840.0, 38.4, 38.4]),
        ("tube", [557.0, 15.7, 15.7]),
        ("angle", [4300.0, 65.9, 21.2]),
    ] {
        let found = properties(named(&profiles, name));
        assert!(found.iter().zip(published).all(|(ours, theirs)| (ours / theirs - 1.0).abs() < 0.004), "{found:?}");
    }
    // Without units a cold-formed corner is not known, and the widest is taken.
    assert!(named(&own("'mm'", csv).unwrap(), "cold").area < 1800.0);
}

#[test]
fn patterns_fit_whole_names() {
    let profile = Profile::plain("SHS100x100x5 CF".into(), 1.0, 1.0);
    for pattern in ["*", "shs 100×100×5cf", "SHS*", "*x5*", "SHS???x*F", "**100*100**"] {
        assert!(profile.matches(pattern), "{pattern}");
    }
    for pattern in ["", "SHS100", "HS*", "SHS??x*", "*HF", "*100*100*100*"] {
        assert!(!profile.matches(pattern), "{pattern}");
    }
}

#[test]
fn faults_in_a_file_name_the_line_and_the_cause() {
    for (csv, cause) in [
        ("name,area\nA,500", "no value for `radius`"),
        ("name,area,radius\nA,5,15", "for this area"),
        ("name,area,radius\nA,0,15", "from 1e-9"),
        ("name,area,radius\nA,5e-4,0.015", "is no steel section"),
        ("name,area,radius,depth\nA,500,15,4.8", "twice the radius"),
        ("name,area,radius,cost\nA,500,15,-1", "above 0"),
        ("name,area,r,tw\nA,500,15,4", "no value for `radius`"),
        ("name,shape,area,radius\nA,channel,500,15", "one of: i, box"),
        ("name,shape,h,b,tw,tf\nA,i,100,50,4,50", "no I-section"),
        ("name,shape,h,b,tw,tf\nA,i,100,300,6,10", "is `depth` its width"),
        ("name,shape,h,b,tw,tf,area\nA,i,100,55,4.1,5.7,10.3", "near 990.3"),
        ("name,shape,h,t\nA,box,100,50", "its wall fills it"),
        ("name,shape,h,t,r\nA,box,100,5,60", "corners"),
        ("name,shape,h,t,finish\nA,box,100,5,galvanised", "hot or cold"),
        ("name,shape,diameter,t,tdes\nA,tube,100,5,5.5", "`design_thickness`"),
        ("name,shape,diameter,t\nA,tube,100,0.005", "foil"),
        ("name,shape,h,t,r\nA,angle,50,5,50", "no angle"),
        ("name,shape,h\nA,angle,50", "no value for `thickness`"),
    ] {
        let message = own(METRIC, csv).unwrap_err().to_string();
        assert!(message.contains("own.csv:2") && message.contains(cause), "{csv}: {message}");
    }
}

#[test]
fn faults_in_the_list_name_the_cause() {
    for (units, value, csv, cause) in [
        (METRIC, "[]", "", "a built-in table's name"),
        (METRIC, "[3]", "", "a built-in table's name"),
        (METRIC, "'eu-ipee'", "", "did you mean \"eu-ipe\""),
        ("'mm, N'", "'eu-ipe'", "", "needs to know the units"),
        (METRIC, "['aisc-hss', 'aisc-hss-round']", "", "given twice"),
        (METRIC, "['eu-ipe', 'own.csv']", "name,area,radius\nipe 80,764,10", "own.csv:2"),
        (METRIC, "{ name = 'A', area = 500 }", "", "lacks the key `radius`"),
        (METRIC, "{ name = ' ', area = 500, radius = 15 }", "", "must be a name"),
        (METRIC, "{ name = 'A', area = 5e-4, radius = 0.015 }", "", "is no steel section"),
        (US, "'own.csv'", "name,area (mm2),radius (mm)\nA,500,15", "is in mm, but the problem is in in"),
        (METRIC, "'own.csv'", "name,area,radius\n,cm2,cm\nA,5,1.5", "is in cm, but the problem is in mm"),
    ] {
        let message = read(units, value, csv, read_profiles).unwrap_err().to_string();
        assert!(message.contains(cause), "{value}: {message}");
    }
}
