catalog: A stored catalog
server: {bandwidth: 600k, on_demand: true}
groups: 239.192.3.0/24
titles:
  story: {file: paths.yaml}
