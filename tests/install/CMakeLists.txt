bc_add_script_test(install test_install.py LABELS plain)
bc_add_script_test(manual test_docs.py LABELS plain)
