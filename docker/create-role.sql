-- Runs once, when the database's volume is new. The server needs no superuser.
\getenv password DATABASE_PASSWORD
CREATE ROLE app LOGIN PASSWORD :'password';
CREATE DATABASE app OWNER app;
