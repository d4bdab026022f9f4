# The executable loads libsqlite3.so.0 when it runs. Building it needs a C compiler, but nothing of SQLite.

PINTAIL ?= pintail

csv-query: csv-query.dl sqlite.dl
	$(PINTAIL) build csv-query.dl -o $@
