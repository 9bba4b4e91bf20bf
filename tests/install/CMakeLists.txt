bc_add_script_test(install test_install.py LABELS plain)
