# What both playbooks know about a host. `testbed` comes from run/remote.py. An inventory may set
# the variables whose names start with branchcast_.
host_key: "{{ ((testbed.token ~ inventory_hostname) | hash('sha256'))[:16] }}"
host_sends: "{{ host_key in testbed.senders }}"
host_receives: "{{ host_key in testbed.receivers }}"
host_directory: "{{ branchcast_directory | default('/var/tmp') }}/branchcast-{{ host_key }}"
ansible_async_dir: "{{ host_directory }}/async"
agent:
  - "{{ branchcast_python | default('python3') }}"
  - -m
  - branchcast_testbed.run.agent
  - "--key={{ host_key }}"
  - "--interface={{ branchcast_interface | default(testbed.default_interface) }}"
  - "--bin={{ branchcast_bin | default('') }}"
