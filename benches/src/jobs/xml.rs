//! The ceilings of xml-demo turning a map, as OpenStreetMap writes one, into CSV.

use fastrand::Rng;

use super::ceiling::{self, SIZE_FACTOR};
use crate::inputs::{Input, filled, word, words};
use crate::{Bench, external};

const WAYS: [&str; 5] =
    ["--each=//way", "--csv", "--field=id=@id", "--field=user=@user", "--field=name=tag/@v"];
const NODES_OF_WAYS: [&str; 4] =
    ["--each=//way/nd", "--csv", "--field=way=../@id", "--field=node=@ref"];

fn ways(size: usize) -> String {
    let random = &mut Rng::with_seed(1);
    filled(["", "\n", "\n"], size, || {
        let (id, user, name) = (random.u32(..), word(random), words(random, 3));
        let nodes: String = (0..random.usize(2..20))
            .map(|_| format!("  <nd ref=\"{}\"/>\n", random.u32(..)))
            .collect();
        format!(
            " <way id=\"{id}\" version=\"3\" timestamp=\"2024-03-01T12:00:00Z\" user=\"{user}\">\n\
             {nodes}  <tag k=\"name\" v=\"{name}\"/>\n </way>"
        )
    })
}

pub fn run_ceilings(bench: &Bench) {
    let program = bench.peer(|| external::rust_program("xml-demo", ""));
    let (Some(program), true) = (program, cfg!(target_os = "linux")) else {
        return;
    };
    let ways = ways(bench.size() / 2);
    let map = |name: &str, between: &str| {
        Input::new(name, format!("<osm>\n{}</osm>\n", (ways.clone() + between).repeat(SIZE_FACTOR)))
    };
    let report = |name: &str, arguments: &[&str], input: &Input| {
        ceiling::report(bench, name, &program, arguments, &[input.path()]);
    };
    ceiling::print_heading();

    let clean = map("map", "");
    report("xml-demo: XML to CSV", &WAYS, &clean);
    report("The same, with a parent's attribute", &NODES_OF_WAYS, &clean);
    drop(clean);

    let damaged = map("damaged map", " <way id=\"1\" user=\"a & b\"><nd ref=\"2\"></way>\n");
    report("The same, with `--skip-bad`", &[&WAYS[..], &["--skip-bad"]].concat(), &damaged);
    println!();
}
