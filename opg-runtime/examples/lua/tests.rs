use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use fastrand::Rng;

use crate::grammar::{Expr, Lua, Prefix, Statement, Variable};
use crate::parse;

fn shape(expression: &Expr<'_>) -> String {
    match expression {
        Expr::Binary(left, operator, right) => {
            format!("({} {operator:?} {})", shape(left), shape(right))
        }
        Expr::Unary(operator, operand) => format!("({operator:?} {})", shape(operand)),
        Expr::Prefix(prefix)
            if let Prefix::Variable(it) = &**prefix
                && let Variable::Name(name) = **it =>
        {
            name.escape_ascii().to_string()
        }
        _ => "_".to_owned(),
    }
}

#[test]
fn operators_bind_as_the_manual_says() {
    let block =
        parse(b"return -a ^ -b * c, a .. b .. c - d - e, not a == b or c and ~d ~ e").unwrap();
    assert_eq!(
        Vec::from_iter(block.returns.unwrap().iter().map(shape)),
        [
            "((Negate (a Power (Negate b))) Multiply c)",
            "(a Concatenate (b Concatenate ((c Subtract d) Subtract e)))",
            "(((Not a) Equal b) Or (c And ((BitNot d) BitXor e)))",
        ]
    );
}

#[test]
fn a_parenthesis_goes_on_with_the_call_before_it() {
    assert!(matches!(parse(b"f() (g)()").unwrap().statements[..], [Statement::Call(_)]));
    assert_eq!(parse(b"a = f\n(g)() ; (h)()").unwrap().statements.len(), 3);
}

#[test]
fn what_is_left_open_is_named() {
    let cases = [
        ("x = 1\ny = [==[ ]] ]=]", "the STRING `[==[` at line 2, column 5"),
        ("--[[ a", "what starts at line 1, column 1"),
        ("do\n if a then b() else c = d", "the \"if\" at line 2, column 2"),
        ("do repeat a() until b", "the \"do\" at line 1, column 1"),
        ("do repeat a()", "the \"repeat\" at line 1, column 4"),
        ("local function f()\n return 1", "at line 1, column 17"),
        ("f(function() return 1 )", "at line 1, column 11"),
    ];
    for (text, place) in cases {
        let error = parse(text.as_bytes()).unwrap_err().remove(0);
        assert!(error.message().ends_with(&format!("{place} is still open")), "{error}");
    }
}

#[test]
fn all_errors_are_listed() {
    let text = b"local a = = 1
        function f(x)
            if x then print('\\256') end
            local t = { 1, 2 3, k = }
            while x y do f(x) end
            return x +
        end
        print(a))
        for i = 1, 2 do";
    let lines = Vec::from_iter(parse(text).unwrap_err().iter().map(|it| it.line()));
    assert_eq!(lines, [1, 3, 4, 4, 5, 7, 8, 9]);
}

fn lua_files(folder: &Path, files: &mut Vec<PathBuf>) {
    for entry in folder.read_dir().unwrap().flatten().filter(|it| !it.path().is_symlink()) {
        match entry.path() {
            path if path.is_dir() => lua_files(&path, files),
            path if path.extension().is_some_and(|it| it == "lua") => files.push(path),
            _ => {}
        }
    }
}

/// Whether it is Lua, unless `luac` stops at a check that is not of syntax.
fn luac_accepts(source: &[u8]) -> Option<bool> {
    let mut command = Command::new("luac5.4");
    let mut luac =
        command.args(["-p", "-"]).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // It stops reading at an error.
    let _ = luac.stdin.take().unwrap().write_all(source);
    let output = luac.wait_with_output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    let others = [
        "break outside a loop",
        "no visible label",
        "already defined",
        "jumps into the scope",
        "outside a vararg",
        "const variable",
        "unknown attribute",
        "multiple to-be-closed",
        "too many",
        "overflow",
    ];
    (!others.iter().any(|it| message.contains(it))).then_some(output.status.success())
}

fn mutate(source: &[u8], random: &mut Rng) -> Vec<u8> {
    let pieces = "end do ( ) [ ] { } [[ ]] [=[ ]=] -- --[[ --[ \" ' \\ \\z \\25 \\256 \\x4 \\u{7FFFFFFF} \\u{80000000} \
                  . .. ... : :: , ; = == ~ - # ^ < <const> 0 0x .5 1e 0x.8p-1 e x not or if then else elseif \
                  function local return until goto \n \r \0 é";
    let pieces = Vec::from_iter(pieces.split(' ').chain([" ", ""]));
    let mut source = source.to_vec();
    for _ in 0..random.usize(1..3) {
        let at = random.usize(..=source.len());
        let length = [0, 0, 1, 1, 4, 30][random.usize(..6)].min(source.len() - at);
        let piece = if random.u8(..4) == 0 { "" } else { pieces[random.usize(..pieces.len())] };
        source.splice(at..at + length, piece.bytes());
    }
    source
}

#[test]
#[ignore = "needs luac5.4, and the Lua packages that .ci/run installs"]
fn agrees_with_luac_on_real_files_and_their_mutations() {
    let mut files = Vec::new();
    lua_files("/usr/share/lua".as_ref(), &mut files);
    files.sort();
    let rounds = 20 * std::env::var("OPG_EFFORT").map_or(1, |it| it.parse().unwrap());
    let mut verdicts = [0, 0];
    for (seed, path) in files.iter().enumerate() {
        let (original, random) = (std::fs::read(path).unwrap(), &mut Rng::with_seed(seed as u64));
        for round in 0..=rounds {
            let source = if round == 0 { original.clone() } else { mutate(&original, random) };
            let Some(wanted) = luac_accepts(&source) else { continue };
            let error = parse(&source).err();
            assert_eq!(error.is_none(), wanted, "{path:?}, round {round}: {error:#?}");
            if round % 10 == 0 {
                let cut = Lua::parser().chunk_size(random.usize(20..2000));
                assert!(
                    cut.parse_bytes(&source) == Lua::parser().parse_bytes(&source),
                    "{path:?}, round {round}"
                );
            }
            verdicts[usize::from(wanted)] += 1;
        }
    }
    println!("{} files; refused and accepted: {verdicts:?}", files.len());
    assert!(files.len() > 100 && verdicts.iter().all(|&count| count > 500));
}
