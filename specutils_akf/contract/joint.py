run_jointly=None
