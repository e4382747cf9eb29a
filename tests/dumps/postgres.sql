-- Awkward values, names and routines, for tests/databases.
CREATE TABLE texts (id serial PRIMARY KEY, body text, "Quoted ""name"", too" text DEFAULT 'a;b');
INSERT INTO texts (body) VALUES
    (NULL), (''), ('NULL'), ('\N'), ('\.'), (E'\n\\.\n'), ('C:\'), ('it''s'), ('"'), ('a,b'), (' padded '), (E'\r\n'),
    ('$$'), ('/* -- '), ('*/*'), ('Mâche 🌱 表'), (E');\nINSERT INTO texts VALUES (1);\n'), (E'\nCOPY texts FROM stdin;\n');
INSERT INTO texts (body) SELECT chr(code) || '.' || chr(code) FROM generate_series(1, 255) code;
-- Enough for many batches.
INSERT INTO texts (body) SELECT repeat(md5(n::text) || E'\t''\\\n",', n % 9) FROM generate_series(1, 6000) n;

CREATE TYPE mood AS ENUM ('it''s fine', 'bad');
CREATE TABLE kinds (
    whole bigint CHECK (whole <> 7), exact numeric, rough float8, flag boolean, bytes bytea, bits varbit, moment timestamptz,
    span interval, list text[], document jsonb, feeling mood, place point, UNIQUE (whole, exact));
INSERT INTO kinds VALUES
    (-9223372036854775808, -0.000100, -1.5e-300, true, '\x00ff5c27', B'0101', '2000-01-02 03:04:05.6+00', '-1 day',
        ARRAY['a"b', NULL, 'c\d', ''], '{"a": "b\n\"c\\"}', 'it''s fine', '(1,-2)'),
    (0, 'NaN', '-Infinity', false, '', B'', 'infinity', '0', '{}', 'null', 'bad', NULL),
    (NULL, NULL, 1e100, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);

CREATE TABLE copy (revoke int, copy int, insert int, alter int, if int, key int, index int, begin int, unlogged int, "values" int);
INSERT INTO copy VALUES (1, 2, 3, 4, 5, 6, 7, 8, 9, 10);
COMMENT ON COLUMN copy.revoke IS 'a; b';
COMMENT ON COLUMN copy.insert IS 'COPY copy FROM stdin;';
CREATE TABLE alone (value text);
INSERT INTO alone VALUES (NULL), (''), ('\.'), (NULL);
CREATE UNLOGGED TABLE empty (a int, b int);
CREATE TABLE computed (id int GENERATED ALWAYS AS IDENTITY, twice int GENERATED ALWAYS AS (id * 2) STORED, note text);
INSERT INTO computed (note) VALUES ('a'), ('b');
CREATE TABLE heir (extra int) INHERITS (alone);
INSERT INTO heir VALUES ('inherited', 1);
CREATE TABLE parted (id int, note text) PARTITION BY RANGE (id);
CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (MINVALUE) TO (10);
INSERT INTO parted VALUES (1, 'low');

CREATE TABLE "Texts" AS SELECT 1 AS upper;
CREATE TABLE "../../outside" AS SELECT 2 AS a;
CREATE TABLE "表 a.b" AS SELECT 3 AS "列";
CREATE SCHEMA other;
CREATE TABLE other.texts AS SELECT 4 AS a;
CREATE TABLE "other.texts" AS SELECT 5 AS a;

CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql SET search_path = other AS $body$
BEGIN
    INSERT INTO empty VALUES (1, length($$;'$$));
    RETURN NEW;
END $body$;
CREATE TRIGGER stamped AFTER INSERT OR UPDATE ON texts FOR EACH ROW EXECUTE FUNCTION stamp();
CREATE FUNCTION atomic(n int) RETURNS int LANGUAGE sql BEGIN ATOMIC
    INSERT INTO empty VALUES (1, 2);
    INSERT INTO empty VALUES (CASE WHEN n > 0 THEN 3 END, 4), (5, 6);
    WITH one AS (SELECT 1) SELECT CASE n WHEN 1 THEN 2 ELSE 3 END FROM one;
END;
CREATE PROCEDURE idle() LANGUAGE sql BEGIN ATOMIC END;
CREATE FUNCTION short(n int) RETURNS int RETURN n + 1;
CREATE RULE twice AS ON DELETE TO alone DO ALSO (INSERT INTO empty VALUES (1, 1); INSERT INTO empty VALUES (2, 2));
CREATE VIEW seen AS SELECT revoke, copy, '*/*; --' AS mark FROM copy;
CREATE MATERIALIZED VIEW kept AS SELECT id FROM texts;
CREATE POLICY own ON texts FOR INSERT WITH CHECK (id > 0);
GRANT SELECT, INSERT (copy) ON copy TO PUBLIC;
REVOKE ALL ON FUNCTION short FROM PUBLIC;
SELECT lo_from_bytea(0, '\x00ff');
