# Stops whatever run.yml started, fetches the reports, and leaves the hosts as they were.
- name: Finish the experiment
  hosts: senders:receivers
  gather_facts: false
  vars_files: [host.yml]
  tasks:
    - name: Gather and tidy up
      when: host_sends or host_receives
      block:
        - name: Stop the programs
          ansible.builtin.command:
            argv: "{{ agent + ['stop'] }}"
            chdir: "{{ host_directory }}"

        - name: Fetch the reports
          ansible.builtin.fetch:
            src: "{{ host_directory }}/logs.zip"
            dest: "{{ testbed.staging }}/fetched/{{ host_key }}.zip"
            flat: true

      always:
        - name: Remove the work directory
          ansible.builtin.file:
            path: "{{ host_directory }}"
            state: absent

    - name: Close the connections
      ansible.builtin.meta: reset_connection
