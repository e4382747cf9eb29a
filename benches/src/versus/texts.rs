//! Texts for the grammars in `benches/versus`, shaped like those that real programs write.

use fastrand::Rng;

use crate::inputs::{Input, filled, word, words};

pub fn all(size: usize) -> [Input; 4] {
    let random = &mut Rng::with_seed(1);
    let step = "ISO-10303-21;\nHEADER;\nFILE_SCHEMA(('AUTOMOTIVE_DESIGN'));\nENDSEC;\nDATA;\n";
    let mut instances = 1..;
    [
        ("DOT", filled(["digraph calls {\n", "\n", "\n}\n"], size, || dot_statement(random))),
        ("PGN", filled(["", "\n\n", "\n"], size, || game(random))),
        (
            "STEP",
            filled([step, "\n", "\nENDSEC;\nEND-ISO-10303-21;\n"], size, || {
                step_instance(random, instances.next().unwrap_or(1))
            }),
        ),
        ("textproto", filled(["", "\n", "\n"], size, || graph_node(random))),
    ]
    .map(|(name, text)| Input::new(name, text))
}

fn pick<'a>(random: &mut Rng, choices: &'a str) -> &'a str {
    let all = Vec::from_iter(choices.split(' '));
    all[random.usize(..all.len())]
}

/// As in a call graph.
fn dot_statement(random: &mut Rng) -> String {
    let [from, to] = [(); 2]
        .map(|()| format!("{}_{}", pick(random, "node sub get set emit do n"), word(random)));
    let color = pick(random, "green gray navy salmon darkred black");
    match random.u8(..10) {
        0 => format!("  /* {} */\n  node [shape=ellipse, style=dashed];", words(random, 8)),
        1..4 => {
            let label = format!("{}\\n\\\"{}\\\"", words(random, 3), word(random));
            format!(
                "  {from} [label=\"{label}\", shape=box, style=filled, color={color}]; // {}",
                words(random, 3)
            )
        }
        _ => format!("  {from} -> {to} [weight={}, style=solid, color={color}];", random.u8(..)),
    }
}

/// As a chess server exports one, with a clock after each move in every other game.
fn game(random: &mut Rng) -> String {
    let (result, has_clocks) = (pick(random, "1-0 0-1 1/2-1/2"), random.bool());
    let mut text = format!(
        "[Event \"Rated {} game\"]\n[Site \"https://example.org/{}\"]\n[White \"{}\"]\n[Black \"{}\"]\n[Result \"{result}\"]\n\
         [UTCDate \"2024.03.01\"]\n[WhiteElo \"{}\"]\n[BlackElo \"{}\"]\n[Opening \"{}\"]\n\n",
        word(random),
        word(random),
        word(random),
        word(random),
        random.u16(900..2500),
        random.u16(900..2500),
        words(random, 4),
    );
    for half_move in 2..random.usize(30..120) {
        if half_move % 2 == 0 || has_clocks {
            text += &format!("{}{} ", half_move / 2, if half_move % 2 == 0 { "." } else { "..." });
        }
        let (piece, check) = (pick(random, "   N B R Q K Nx Bx ex Nb"), pick(random, "       +"));
        text += &format!("{piece}{}{}{check} ", random.char('a'..='h'), random.u8(1..9));
        if has_clocks {
            text += &format!("{{ [%clk 0:0{}:{}] }} ", random.u8(..5), random.u8(10..60));
        }
    }
    text + result
}

fn step_instance(random: &mut Rng, number: u32) -> String {
    let [a, b, c] = [(); 3].map(|()| random.u32(1..=number));
    let [x, y, z] =
        [(); 3].map(|()| format!("{:.1$}", random.f64() * 200.0 - 100.0, random.usize(1..13)));
    let record = match random.u8(..12) {
        0..4 => format!("CARTESIAN_POINT('',({x},{y},{z}))"),
        4 | 5 => "DIRECTION('',(0.,0.,1.))".to_owned(),
        6 | 7 => format!("ORIENTED_EDGE('',*,*,#{a},.T.)"),
        8 => format!("EDGE_CURVE('',#{a},#{b},#{c},.F.)"),
        9 => format!("EDGE_LOOP('NONE',(#{a},#{b},#{c}))"),
        10 => format!("AXIS2_PLACEMENT_3D('{}',#{a},#{b},$)", word(random)),
        _ => format!("/* {} */ PRODUCT('{}''s part','',(#{a}))", words(random, 5), word(random)),
    };
    format!("#{number}={record};")
}

/// As in the graph of a neural network.
fn graph_node(random: &mut Rng) -> String {
    let [name, input] = [(); 2].map(|()| words(random, 3).replace(' ', "/"));
    let mut text = format!(
        "# {}\nnode {{\n  name: \"{name}\"\n  op: \"{}\"\n  input: \"{input}\"\n",
        words(random, 6),
        word(random)
    );
    for _ in 0..random.usize(1..4) {
        let value = match random.u8(..5) {
            0 => "type: DT_FLOAT".to_owned(),
            1 => format!("trainable: {}", random.bool()),
            2 => format!("float_val: {}", random.f32()),
            3 => format!("int_val: [1, {}, {}, 1]", random.u8(..), random.u8(..)),
            _ => {
                format!("tensor_content: \"\\00{}\\000\\000\\000@\\000\\000\\000\"", random.u8(..8))
            }
        };
        text += &format!(
            "  attr {{\n    key: \"{}\"\n    value {{\n      {value}\n    }}\n  }}\n",
            word(random)
        );
    }
    text + "}"
}
