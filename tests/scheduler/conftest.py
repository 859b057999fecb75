from tests.store.quick import quick_sqlite as quick_sqlite
