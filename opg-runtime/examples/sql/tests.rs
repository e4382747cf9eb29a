use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use opg_runtime::Parser;

use crate::dialect::{self, Dialect};
use crate::{Failure, job};

/// A folder for one test, which is removed afterwards.
struct Scratch(PathBuf);

impl Scratch {
    fn with_dump(dump: &[u8]) -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let name =
            format!("opg-sql-{}-{}", std::process::id(), NEXT.fetch_add(1, Ordering::Relaxed));
        let path = std::env::temp_dir().join(name);
        fs::create_dir(&path).unwrap();
        fs::write(path.join("dump"), dump).unwrap();
        Self(path)
    }

    /// The counts, or the first thing that is wrong.
    fn run(&self, settings: &Parser<()>, writes: bool) -> Result<(u64, u64), Failure> {
        let (result, bad_rows) = self.run_to_the_end(settings, writes);
        bad_rows.into_iter().next().map_or(result, |it| Err(Failure::Dump(it)))
    }

    fn run_to_the_end(
        &self,
        settings: &Parser<()>,
        writes: bool,
    ) -> (Result<(u64, u64), Failure>, Vec<opg_runtime::Error>) {
        let (dialect, input) = dialect::open(&self.0.join("dump"), None).unwrap();
        let folder = writes.then(|| self.0.join("tables"));
        let mut bad_rows = Vec::new();
        let counts = job::run(settings, dialect, input, folder.as_deref(), |it| bad_rows.push(it));
        (counts.map(|it| (it.tables, it.rows)), bad_rows)
    }

    fn files(&self) -> BTreeMap<String, String> {
        let entries = fs::read_dir(self.0.join("tables")).unwrap().map(Result::unwrap);
        entries
            .map(|it| {
                (it.file_name().into_string().unwrap(), fs::read_to_string(it.path()).unwrap())
            })
            .collect()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.0);
    }
}

/// What `job` gives, which must be the same for several thread counts and chunk sizes.
fn at_any_cut<T: std::fmt::Debug>(job: impl Fn(&Parser<()>) -> T) -> T {
    let whole = job(&Parser::new().threads(1));
    for (threads, size) in [(1, 1), (2, 7), (3, 40), (4, 300)] {
        let cut = job(&Parser::new().threads(threads).chunk_size(size));
        assert_eq!(format!("{cut:?}"), format!("{whole:?}"), "{threads} threads, chunks of {size}");
    }
    whole
}

fn count(dump: impl AsRef<[u8]>) -> Result<(u64, u64), opg_runtime::Error> {
    let scratch = Scratch::with_dump(dump.as_ref());
    at_any_cut(|settings| scratch.run(settings, false)).map_err(|failure| match failure {
        Failure::Dump(error) => error,
        other => panic!("{other:?}"),
    })
}

fn export(dump: &[u8]) -> (Result<(u64, u64), Failure>, BTreeMap<String, String>) {
    let scratch = Scratch::with_dump(dump);
    at_any_cut(|settings| (scratch.run(settings, true), scratch.files()))
}

#[track_caller]
fn assert_files(dump: impl AsRef<[u8]>, wanted: &[(&str, &str)]) {
    let (result, files) = export(dump.as_ref());
    result.unwrap();
    assert_eq!(files, wanted.iter().map(|&(name, text)| (name.into(), text.into())).collect());
}

const MYSQL: &str = "-- MySQL dump 10.13\n";
const POSTGRES: &str = "--\n-- PostgreSQL database dump\n--\n";

#[test]
fn reads_a_mysql_dump() {
    let dump = b"-- MySQL dump 10.13\n/*!40101 SET NAMES utf8mb4 */;\nDROP TABLE IF EXISTS `a``b`;\n\
        CREATE TABLE `t` (\n `id` int NOT NULL AUTO_INCREMENT,\n `s` enum('a','b') DEFAULT NULL COMMENT 'x;',\n \
        PRIMARY KEY (`id`)\n) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4;\nLOCK TABLES `t` WRITE;\n\
        INSERT INTO `t` VALUES (1,'it\\'s; -- no',_binary '\xFF\\0'),(-2.5e3,NULL,0xFF);\n\
        insert Ignore into t (id, comment) values (3,b'01') ON DUPLICATE KEY UPDATE id=VALUES(id);\nUNLOCK TABLES;\n\
        DELIMITER ;;\nCREATE PROCEDURE p() BEGIN SELECT 1; END ;;\nDELIMITER ;\n# done";
    assert_eq!(count(dump), Ok((1, 3)));
}

#[test]
fn reads_a_postgresql_dump() {
    let dump = b"\\connect shop\nSET client_encoding = 'UTF8';\nSELECT pg_catalog.set_config('search_path', '', false);\n\
        CREATE OR REPLACE FUNCTION public.f(a integer) RETURNS text LANGUAGE plpgsql AS $_$ begin return $$;'$$; end $_$;\n\
        CREATE UNLOGGED TABLE public.t (id integer NOT NULL, \"Tags\" text[] DEFAULT '{}'::text[]);\n\
        CREATE TABLE p1 PARTITION OF p FOR VALUES IN (1);\nALTER TABLE public.t OWNER TO me;\n\
        COPY public.t (id, \"Tags\") FROM stdin;\n1\t{it's}\n2\t\\N\n\\.\n\n\
        INSERT INTO public.t OVERRIDING SYSTEM VALUE VALUES (3, 'C:\\'), (4, E'\\''::character varying(3)[]);\n\
        INSERT INTO t DEFAULT VALUES;\nGRANT SELECT,INSERT ON TABLE public.t TO you;\n";
    assert_eq!(count(dump), Ok((1, 4)));
}

#[test]
fn malformed_input_is_refused_at_its_place() {
    let cases = [
        ("INSERT INTO t VALUES (1,,2);", 24),
        ("INSERT INTO t VALUES (1) (2);", 25),
        ("INSERT INTO t VALUES ('a);", 22),
        ("DROP TABLE t\nINSERT INTO t VALUES (1);", 13),
        ("CREATE TABLE t (a int;", 21),
        ("SELECT $a$ b $$;", 16),
        ("COPY t FROM stdin;\n1\n", 21),
        ("SET a = 1; /* b", 15),
        ("hello;", 0),
    ];
    for (text, offset) in cases {
        assert_eq!(count(text.as_bytes()).unwrap_err().span().start, offset, "{text}");
    }
}

#[test]
fn an_atomic_body_adds_no_rows() {
    let dump = "CREATE FUNCTION f(n int) RETURNS int LANGUAGE sql\nBEGIN ATOMIC\n INSERT INTO t VALUES (1);\n \
        INSERT INTO t VALUES (2), (3);;\n SELECT CASE WHEN n > 0 THEN 1 END;\n RETURN 1;\nEND;\n\
        CREATE PROCEDURE p() BEGIN ATOMIC END;\nBEGIN;\nINSERT INTO t VALUES (4);\nEND;";
    assert_files(format!("{POSTGRES}{dump}"), &[("public.t.csv", "column1\n4\n")]);
    assert_eq!(count(dump), Ok((0, 1)));
}

#[test]
fn only_the_inserts_of_routines_are_left_out_under_a_delimiter() {
    let routine =
        "CREATE DEFINER=`a b`@'%' PROCEDURE p() BEGIN DO 1; INSERT INTO t VALUES (0); END";
    let cases = [
        format!("DELIMITER ;;\n{routine};;\nDELIMITER ;;\n{routine};;\nDELIMITER ;\nINSERT INTO t VALUES (1),(2);"),
        format!("DELIMITER ;;\n{routine};;\nINSERT INTO t VALUES (1);\nINSERT INTO t VALUES (2);"),
        format!("DELIMITER $$\n{routine}$$\nINSERT INTO t VALUES (1)$$\nDELIMITER ;\nINSERT INTO t VALUES (2);"),
        format!("DELIMITER //\nINSERT INTO t VALUES (1)//\n{routine} //\ndelimiter ;;\nINSERT INTO t VALUES (2);;"),
        "DELIMITER ;;\nCREATE INDEX i ON t (a); INSERT INTO t VALUES (1); INSERT INTO t VALUES (2);;".into(),
        "DELIMITER ;\nCREATE TRIGGER g AFTER DELETE ON u FOR EACH ROW INSERT INTO t VALUES (0); INSERT INTO t VALUES (1),(2);".into(),
        "DELIMITER //\nIF 0 THEN DO 1; INSERT INTO t VALUES (0); END IF//\nINSERT INTO t VALUES (1),(2)//".into(),
        "DELIMITER ;;\nCREATE /*!50017 DEFINER=a@b */ EVENT e ON SCHEDULE AT 1 DO BEGIN DO '\nDELIMITER ;\n;;';\n\
            INSERT INTO t VALUES (0); END;;\nINSERT INTO t VALUES (1),(2);;".into(),
    ];
    for dump in cases {
        assert_files(format!("{MYSQL}{dump}"), &[("t.csv", "column1\n1\n2\n")]);
    }
    assert_eq!(count(format!("{MYSQL}DELIMITER |\nDO 1|")).unwrap_err().line(), 2);
}

#[test]
fn strings_and_comments_do_not_end_a_versioned_comment() {
    let dump = "/*M!999999\\- enable the sandbox mode */\n/*!50001 VIEW v AS select '*/*' AS `*/`, \"\\\"*/\" */;\n\
        INSERT INTO t VALUES (1);\n/*!50003 TRIGGER -- it's\n /* isn't */ # \"\n */; /* it's */ INSERT INTO t VALUES (2);";
    assert_eq!(count(dump), Ok((0, 2)));
}

#[test]
fn keywords_can_be_names() {
    let dump = "CREATE TABLE public.copy (revoke int, copy int, key int, if int, alter int, UNIQUE (copy));\n\
        COMMENT ON COLUMN public.copy.copy IS 'a';\nCOMMENT ON COLUMN public.copy.insert IS 'a';\n\
        UPDATE copy SET revoke = 1;\nCOPY public.copy (revoke, copy, key, if, alter) FROM stdin;\n1\t2\t3\t4\t5\n\\.\n\
        INSERT INTO copy (revoke, copy, key, if, alter) VALUES (6, 7, 8, 9, 0);";
    let wanted = "revoke,copy,key,if,alter\n1,2,3,4,5\n6,7,8,9,0\n";
    assert_files(format!("{POSTGRES}{dump}"), &[("public.copy.csv", wanted)]);
}

#[test]
fn double_quotes_are_names_or_strings_in_mysql() {
    let dump = r#"CREATE TABLE "a""b" ("id" int, "key" json, PRIMARY KEY ("id"), KEY "k" ("key"));
        INSERT INTO "a""b" VALUES ("x","it\'s"),('y',CONVERT("{\"a\": 1}" USING utf8mb4));"#;
    assert_files(
        format!("{MYSQL}{dump}"),
        &[("a%22b.csv", "id,key\nx,it's\ny,\"{\"\"a\"\": 1}\"\n")],
    );
}

#[test]
fn values_are_unescaped() {
    let mysql = [
        ("NULL", ""),
        ("''", "\"\""),
        ("'NULL'", "NULL"),
        (r"'\0\b\t\Z\\\%\_\q\'a''b'", "\0\x08\t\x1A\\\\%\\_q'a'b"),
        (r#"'a,"b"\r\n'"#, "\"a,\"\"b\"\"\r\n\""),
        (r"'\\.'", r#""\.""#),
        ("- 2.5e3", "-2.5e3"),
        ("TRUE", "1"),
        (r"_binary 'a\0'", r"\x6100"),
        ("0xABC", r"\x0abc"),
        ("X'Ff'", r"\xff"),
        ("b'01'", "01"),
        ("_utf8mb4'é'", "é"),
        ("f(1 + 2, 'a')", "\"f(1+2,'a')\""),
    ];
    let postgres = [
        (r"'C:\'", r"C:\"),
        (r"'a\''b'", r"a\'b"),
        (r"E'\x41\101\t\v\'\u00e9\uD83C\uDF31\U0001F331'", "AA\tv'é🌱🌱"),
        ("$a$it's $$\\$a$", "it's $$\\"),
        ("$$$$", "\"\""),
        ("(-1)::numeric(3, 1)", "-1"),
        ("NULL::text", ""),
        ("DEFAULT", ""),
        ("false", "f"),
        ("ARRAY[1]", "ARRAY[1]"),
    ];
    for (title, file, cases) in
        [(MYSQL, "t.csv", &mysql[..]), (POSTGRES, "public.t.csv", &postgres)]
    {
        for (sql, csv) in cases {
            assert_files(
                format!("{title}INSERT INTO t (a) VALUES ({sql});"),
                &[(file, &format!("a\n{csv}\n"))],
            );
        }
    }
    let copy = "COPY t FROM stdin;\r\n\\N\t\t\\\\N\ta\\tb\\\tc\\n\t\\x41\\101\\xz\\v\r\n\\.\r\n";
    let wanted = "column1,column2,column3,column4,column5\n,\"\",\\N,\"a\tb\tc\n\",AAxz\x0B\n";
    assert_files(copy, &[("public.t.csv", wanted)]);
}

#[test]
fn a_table_without_rows_has_its_header_line() {
    let dump = "CREATE TABLE a (x int, \"y,z\" int, CHECK (x > 0));\nCOPY b (X) FROM stdin;\n\\.\n";
    assert_files(dump, &[("public.a.csv", "x,\"y,z\"\n"), ("public.b.csv", "x\n")]);
}

#[test]
fn different_tables_never_share_a_file() {
    let dump = "INSERT INTO t VALUES (1); INSERT INTO T VALUES (2); INSERT INTO `t~2` VALUES (3);\n\
        INSERT INTO `a.t` VALUES (4); USE a; INSERT INTO t VALUES (5); USE `b`; INSERT INTO a.t VALUES (6);\n\
        CREATE TABLE t (x int); CREATE TABLE IF NOT EXISTS t (y int); INSERT INTO t VALUES (7); CREATE TABLE t (z int);";
    let wanted = [
        ("t.csv", "column1\n1\n"),
        ("T~2.csv", "column1\n2\n"),
        ("t%7E2.csv", "column1\n3\n"),
        ("a%2Et.csv", "column1\n4\n"),
        ("a.t.csv", "column1\n5\n6\n"),
        ("b.t.csv", "x\n7\n"),
        ("b.t~2.csv", "z\n"),
    ];
    assert_files(dump, &wanted);
    let dump = "INSERT INTO T VALUES (1); INSERT INTO public.\"t\" VALUES (2);\n\
        SET search_path = s, pg_catalog; INSERT INTO t VALUES (3);\n\\connect d\nINSERT INTO t VALUES (4);\n\
        \\connect -reuse-previous=on \"dbname='d 2'\"\nINSERT INTO t VALUES (5);";
    let wanted = [
        ("public.t.csv", "column1\n1\n2\n"),
        ("s.t.csv", "column1\n3\n"),
        ("d.public.t.csv", "column1\n4\n"),
        ("d%202.public.t.csv", "column1\n5\n"),
    ];
    assert_files(dump, &wanted);
}

#[test]
fn odd_names_stay_inside_the_folder() {
    let long = "é".repeat(300);
    let names =
        [&b"../a"[..], b"/a", b"..", b"a\\\0\xFF", b"nul", long.as_bytes(), &long.as_bytes()[2..]];
    let dump = names.map(|name| [b"INSERT INTO `", name, b"` VALUES (1);"].concat()).concat();
    let stems = [
        "%2E%2E%2Fa",
        "%2Fa",
        "%2E%2E",
        "a%5C%00%FF",
        "%6Eul",
        &long[..200],
        &format!("{}~2", &long[..200]),
    ];
    let files = stems.map(|stem| format!("{stem}.csv"));
    assert_files(dump, &files.each_ref().map(|name| (&name[..], "column1\n1\n")));
}

#[cfg(unix)]
#[test]
fn a_link_in_the_folder_is_replaced_and_not_followed() {
    let scratch = Scratch::with_dump(b"INSERT INTO t VALUES (1);");
    fs::create_dir(scratch.0.join("tables")).unwrap();
    std::os::unix::fs::symlink("../outside", scratch.0.join("tables/t.csv")).unwrap();
    scratch.run(&Parser::new(), true).unwrap();
    assert_eq!(scratch.files()["t.csv"], "column1\n1\n");
    assert!(!scratch.0.join("outside").exists());
}

#[test]
fn the_rows_of_thousands_of_tables_may_alternate() {
    let dump = String::from_iter(
        (0..6000).map(|it| format!("INSERT INTO t{} VALUES ({it});\n", it % 3000)),
    );
    let scratch = Scratch::with_dump(dump.as_bytes());
    scratch.run(&Parser::new().threads(3).chunk_size(4000), true).unwrap();
    let wanted =
        (0..3000).map(|it| (format!("t{it}.csv"), format!("column1\n{it}\n{}\n", it + 3000)));
    assert!(scratch.files() == wanted.collect());
}

#[test]
fn after_an_error_the_files_hold_all_rows_before_it() {
    let cases = [
        ",\n(3,4);",
        ";\nINSERT INTO t (b) VALUES (3);",
        ";\nCOPY t (a) FROM stdin WITH (FORMAT csv);\n\\.\n",
        ",\n(3 4);",
    ];
    for rest in cases {
        let (result, files) =
            export(format!("{POSTGRES}INSERT INTO t (a) VALUES (1),(2){rest}").as_bytes());
        let line = match result.unwrap_err() {
            Failure::Rows { line, .. } => line,
            Failure::Dump(error) => error.line(),
            other => panic!("{other:?}"),
        };
        assert_eq!(
            (line, &files["public.t.csv"][..]),
            (5 + usize::from(rest.contains("COPY")), "a\n1\n2\n")
        );
    }
}

#[test]
fn each_bad_row_is_reported_and_the_others_are_written() {
    let dump = "INSERT INTO a VALUES (1,'x'),(2,,'y'),\n(3 4),(5,'z';\nINSERT INTO b VALUES (6),\n(7)),(8);";
    let scratch = Scratch::with_dump(format!("{MYSQL}{dump}").as_bytes());
    let ((counts, bad_rows), files) =
        at_any_cut(|it| (scratch.run_to_the_end(it, true), scratch.files()));
    assert_eq!(
        (counts.unwrap(), Vec::from_iter(bad_rows.iter().map(|it| it.line()))),
        ((0, 4), vec![2, 3, 3, 5])
    );
    assert_eq!(Vec::from_iter(files.values()), ["column1,column2\n1,x\n", "column1\n6\n7\n8\n"]);
}

#[test]
fn random_damage_in_rows_moves_none_to_another_table() {
    let pieces = [
        "(", ")", ",", ";", "'", "\\", "`", "", "", "x", "?", "),(", "/*", "-- ", "INSERT",
        "VALUES",
    ];
    let (mut written, mut reported) = (0, 0);
    for seed in 0..300 {
        let (random, mut dump) = (&mut fastrand::Rng::with_seed(seed), MYSQL.to_owned());
        for table in 1..=4 {
            let mut row = |index: usize| {
                let mut row = format!("({table}00{index},'it\\'s; (a), b',NULL)");
                if random.u8(..6) == 0 {
                    let at = random.usize(..row.len());
                    row.replace_range(
                        at..at + random.usize(..2),
                        pieces[random.usize(..pieces.len())],
                    );
                }
                row
            };
            dump +=
                &format!("INSERT INTO t{table} VALUES {};\n", [0, 1, 2, 3].map(&mut row).join(","));
        }
        let scratch = Scratch::with_dump(dump.as_bytes());
        reported += scratch.run_to_the_end(&Parser::new().chunk_size(50), true).1.len();
        for (name, text) in scratch.files() {
            let ids = text.lines().filter_map(|it| it.split_once(',')?.0.parse::<u32>().ok());
            for id in ids.filter(|it| *it >= 1000) {
                assert_eq!(name, format!("t{}.csv", id / 1000), "{dump}");
                written += 1;
            }
        }
    }
    assert!(written > 1500 && reported > 100, "{written} {reported}");
}

#[test]
fn a_dump_may_be_compressed_or_start_with_a_byte_order_mark() {
    let dump = "\u{FEFF}INSERT INTO t VALUES ('C:\\');";
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(dump.as_bytes()).unwrap();
    for bytes in [dump.into(), gzip.finish().unwrap()] {
        assert_files(bytes, &[("public.t.csv", "column1\nC:\\\n")]);
    }
}

#[test]
fn a_stated_dialect_wins() {
    let scratch = Scratch::with_dump(MYSQL.as_bytes());
    let dialect = |stated| dialect::open(&scratch.0.join("dump"), stated).unwrap().0;
    assert_eq!(
        [dialect(None), dialect(Some(Dialect::Postgres))],
        [Dialect::MySql, Dialect::Postgres]
    );
}
