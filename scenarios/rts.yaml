format: 1
name: IEEE Reliability Test System, 1979
description: 32 generating units against a year of hourly load. Load is lost while supply is below it.
time_unit: h

profiles:
  load: {file: rts_load.csv, column: mw, step: 1 h}  # 52 weeks

equipment:
  mw12:  {count: 5, need: 1, failure: {mean: 2940}, repair: {mean: 60}}
  mw20:  {count: 4, need: 1, failure: {mean: 450},  repair: {mean: 50}}
  mw50:  {count: 6, need: 1, failure: {mean: 1980}, repair: {mean: 20}}
  mw76:  {count: 4, need: 1, failure: {mean: 1960}, repair: {mean: 40}}
  mw100: {count: 3, need: 1, failure: {mean: 1200}, repair: {mean: 50}}
  mw155: {count: 4, need: 1, failure: {mean: 960},  repair: {mean: 40}}
  mw197: {count: 3, need: 1, failure: {mean: 950},  repair: {mean: 50}}
  mw350: {count: 1, need: 1, failure: {mean: 1150}, repair: {mean: 100}}
  mw400: {count: 2, need: 1, failure: {mean: 1100}, repair: {mean: 150}}

signals:
  supply: 12 * mw12.running + 20 * mw20.running + 50 * mw50.running + 76 * mw76.running + 100 * mw100.running
    + 155 * mw155.running + 197 * mw197.running + 350 * mw350.running + 400 * mw400.running

system:
  up: supply >= load

measures:
  unserved: max(load - supply, 0)  # MW
