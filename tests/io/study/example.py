"""The paper's example as the text of a study file."""

SCENARIO = """\
[scenario]
demand = 3400
production_rate = 60000
rework_rate = 2200
setup_cost = 20000
unit_cost = 100
rework_cost = 60
holding_cost = 20
rework_holding_cost = 40
shipment_cost = 4400
unit_shipping_cost = 0.1
installments = 3
defect = { distribution = "uniform", low = 0, high = 0.3 }
"""
