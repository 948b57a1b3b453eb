- id: srv6ctl-fleet
  name: srv6ctl validate --fleet
  description: Checks a fleet as a whole. Give its folder in args.
  entry: srv6ctl validate --fleet
  args: [fleet]
  language: system
  pass_filenames: false
  always_run: true
- id: srv6ctl-validate
  name: srv6ctl validate
  description: Checks each file as the whole config of a node. Narrow it with files.
  entry: srv6ctl validate
  language: system
  types_or: [yaml, json]
