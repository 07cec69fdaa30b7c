-- Run once, when Compose makes the database's volume. The services' role owns its database and nothing more.
\getenv password POSTGRES_PASSWORD
CREATE ROLE tailwatch LOGIN PASSWORD :'password';
CREATE DATABASE tailwatch OWNER tailwatch ENCODING 'UTF8';
-- The services know that password. Without one, the superuser can log in only inside the container.
ALTER ROLE postgres PASSWORD NULL;
