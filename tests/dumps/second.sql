-- For a second database on either server. The first has a table of this name too.
CREATE TABLE texts (other integer);
INSERT INTO texts VALUES (1), (NULL);
