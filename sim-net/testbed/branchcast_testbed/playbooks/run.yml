# Sets the hosts up and runs the experiment. finish.yml follows, however this ends.
#
# Every job has a time limit, so that nothing runs on for ever if this machine is lost.
- name: Run the experiment
  hosts: senders:receivers
  gather_facts: false
  vars_files: [host.yml]
  vars:
    links: "{{ groups.senders | map('extract', hostvars) | selectattr('on_air', 'defined')
               | map(attribute='on_air') | selectattr('stdout', 'defined')
               | map(attribute='stdout') | select | list }}"
  tasks:
    - name: Make a work directory
      when: host_sends or host_receives
      ansible.builtin.file:
        path: "{{ host_directory }}"
        state: directory
        mode: "0700"

    - name: Copy the programs
      when: host_sends or host_receives
      ansible.builtin.unarchive:
        src: "{{ testbed.staging }}/programs.tar"
        dest: "{{ host_directory }}"
        extra_opts: [--no-same-owner]

    - name: Copy the package
      when: host_sends and testbed.has_package
      ansible.builtin.copy:
        src: "{{ testbed.staging }}/package"
        dest: "{{ host_directory }}"
        mode: "0600"

    - name: Copy the key
      when: host_receives and testbed.has_key
      ansible.builtin.copy:
        src: "{{ testbed.staging }}/key"
        dest: "{{ host_directory }}/key"
        mode: "0600"

    - name: Start the senders
      when: host_sends
      ansible.builtin.command:
        argv: "{{ agent + ['send'] }}"
        chdir: "{{ host_directory }}"
      async: "{{ testbed.limit + 600 + 5 * (ansible_play_hosts_all | length) }}"
      poll: 0

    - name: Wait until the senders are on the air
      when: host_sends
      ansible.builtin.command:
        argv: "{{ agent + ['link'] }}"
        chdir: "{{ host_directory }}"
      register: on_air

    - name: Receive, if the whole title is on the air
      when: host_receives and links | length == testbed.senders | length
      block:
        - name: Check that multicast arrives from every sender
          ansible.builtin.command:
            argv: "{{ agent + ['check', '--link=' ~ links[0]] }}"
            chdir: "{{ host_directory }}"

        - name: Start the receivers
          ansible.builtin.command:
            argv: "{{ agent + ['receive', '--link=' ~ links[0]] }}"
            chdir: "{{ host_directory }}"
          async: "{{ testbed.limit + 60 }}"
          poll: 0
          register: viewings

        - name: Wait for the receivers to end
          ansible.builtin.async_status:
            jid: "{{ viewings.ansible_job_id }}"
          register: progress
          until: progress.finished | default(true) | bool
          delay: "{{ testbed.poll }}"
          retries: "{{ (testbed.limit + 60) // testbed.poll }}"
