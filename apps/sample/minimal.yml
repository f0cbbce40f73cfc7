name: my-first-prosa
observability:
  level: debug # shows every transaction
stub-1:
  service_names: [TEST_SERVICE]
inj-1:
  service_name: TEST_SERVICE
  max_speed: 2
