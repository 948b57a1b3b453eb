# For every node.
dataplane:
  interface: ["core*"]

srv6:
  enable: true
  locators:
    locator:
      - {name: main, enable: true}
