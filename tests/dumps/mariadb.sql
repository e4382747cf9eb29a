-- Awkward values, names and routines, for tests/databases.
CREATE DATABASE shop CHARACTER SET utf8mb4;
USE shop;

CREATE TABLE texts (
    id int AUTO_INCREMENT PRIMARY KEY, body text COMMENT 'it''s; */', `Quoted ``name", too` varchar(9) DEFAULT 'a;b',
    KEY short (body(9)), FULLTEXT (body));
INSERT INTO texts (body) VALUES
    (NULL), (''), ('NULL'), ('\\N'), ('\\.'), ('C:\\'), ('it''s'), ('"'), ('a,b'), (' padded '), ('\r\n'), ('\\%_\\_'), ('$$'),
    ('/* -- #'), ('*/*'), ('Mâche 🌱 表'), (');\nINSERT INTO texts VALUES (1);\n'), ('\nDELIMITER ;;\n');
INSERT INTO texts (body) SELECT CONCAT(CHAR(seq USING ascii), '.', CHAR(seq USING ascii)) FROM seq_0_to_127;
-- Enough for many batches, and for several statements.
INSERT INTO texts (body) SELECT REPEAT(CONCAT(MD5(seq), '\t''\\\n",'), seq % 9) FROM seq_1_to_8000;

CREATE TABLE kinds (
    whole bigint CHECK (whole <> 7), exact decimal(9, 6), rough double, bytes blob, fixed binary(3), bits bit(9),
    moment datetime(1), span time, document json, feeling enum('it''s fine', 'bad'), twice decimal(30) AS (whole / 2) VIRTUAL,
    CONSTRAINT pair UNIQUE (whole, exact));
INSERT INTO kinds (whole, exact, rough, bytes, fixed, bits, moment, span, document, feeling) VALUES
    (-9223372036854775808, -0.0001, -1.5e-300, x'00ff5c27220a0d1a2c', 'a', b'100000101', '2000-01-02 03:04:05.6', '-01:02:03',
        '{"a": "b\\n\\"c\\\\"}', 'it''s fine'),
    (0, 0, 1e100, '', '', 0, '0000-00-00', '0', 'null', 'bad'),
    (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);

CREATE TABLE copy (`revoke` int, copy int, `insert` int, `key` int, period int, end int, event int, comment int, `delimiter` int);
INSERT INTO copy VALUES (1, 2, 3, 4, 5, 6, 7, 8, 9);
CREATE TABLE alone (value text);
INSERT INTO alone VALUES (NULL), (''), ('\\.'), (NULL);
CREATE TABLE empty (a int, b int) PARTITION BY HASH (a) PARTITIONS 2;
CREATE TABLE hidden (a int, b int INVISIBLE, c int);
INSERT INTO hidden (a, b, c) VALUES (1, 2, 3);

CREATE TABLE Texts AS SELECT 1 AS capital;
CREATE TABLE `../../outside` AS SELECT 2 AS a;
CREATE TABLE `表 a.b` AS SELECT 3 AS `列`;

CREATE VIEW seen AS SELECT `revoke`, '*/*' AS mark, 'it''s' AS `*/` FROM copy;
DELIMITER //
CREATE TRIGGER stamped AFTER INSERT ON texts FOR EACH ROW BEGIN
    -- it's a comment
    INSERT INTO empty VALUES (1, LENGTH('*/;;'));
    INSERT INTO empty VALUES (2, /* isn't */ 3);
END//
CREATE PROCEDURE fill(n int) BEGIN
    CREATE TEMPORARY TABLE scratch (a int);
    again: WHILE n > 0 DO
        INSERT INTO empty VALUES (n, LENGTH('
DELIMITER ;
'));
        SET n := n - 1; # it's "odd
    END WHILE again;
END//
CREATE FUNCTION sign_of(n int) RETURNS text DETERMINISTIC IF n < 0 THEN RETURN '-'; ELSE RETURN ";;"; END IF//
CREATE EVENT nightly ON SCHEDULE EVERY 1 DAY DISABLE DO BEGIN DELETE FROM empty; INSERT INTO empty VALUES (0, 0); END//
DELIMITER ;
