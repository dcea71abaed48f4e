format: 1
name: Furnace draft air cycle, with three induced draft fans
description: The furnace as its study describes it in words. Its chain has only two induced draft fans.
time_unit: h

parameters:
  lambda1: 0.001   # primary air fans
  mu1: 0.01
  lambda2: 0.0006  # furnace
  mu2: 0.02
  lambda3: 0.0001  # induced draft fans
  mu3: 0.02

crews:
  pa_crew: {size: 1}
  id_crew: {size: 1}

# The study gives one failure rate per bank whatever its state, so one fan of each bank wears at a time.
equipment:
  pa_fan:  {count: 2, run: 1, need: 1, failure: {rate: lambda1}, repair: {rate: mu1}, crew: pa_crew}
  furnace: {failure: {rate: lambda2}, repair: {rate: mu2}}
  id_fan:  {count: 3, run: 1, need: 1, failure: {rate: lambda3}, repair: {rate: mu3}, crew: id_crew}

system:
  up: pa_fan and furnace and id_fan
  while_down: {failures: pause, repairs: cause_only}

measures:
  reduced: up and pa_fan.failed + id_fan.failed > 0
