-- A database for each service. The C locale sorts ids as SQLite does, and indexes them faster.
CREATE DATABASE citygate_accounts TEMPLATE template0 LOCALE 'C' ENCODING UTF8;
CREATE DATABASE citygate_metering TEMPLATE template0 LOCALE 'C' ENCODING UTF8;
CREATE DATABASE citygate_rating TEMPLATE template0 LOCALE 'C' ENCODING UTF8;
CREATE DATABASE citygate_budget TEMPLATE template0 LOCALE 'C' ENCODING UTF8;
CREATE DATABASE citygate_payments TEMPLATE template0 LOCALE 'C' ENCODING UTF8;
CREATE DATABASE citygate_gas_cost TEMPLATE template0 LOCALE 'C' ENCODING UTF8;
CREATE DATABASE citygate_console TEMPLATE template0 LOCALE 'C' ENCODING UTF8;
