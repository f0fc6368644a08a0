# Deployments for a team's own Prefect server. See docs/deployment.md.
#
# On the machine that is to run the plans, in the folder of this file:
#
#   prefect work-pool create skerry --type process
#   prefect deploy --all
#   prefect worker start --pool skerry
#
# As written they run the bundled demo. To plan tomorrow now, from another terminal:
#
#   prefect deployment run day-ahead/daily
#
# Every relative path starts from the folder of this file, and results go to ./skerry-home in it.
# For a real site, see the end of this file.
name: skerry

# A worker deletes the folder that it makes for a run, so each run moves to this one.
build:
  - prefect.deployments.steps.run_shell_script:
      id: here
      script: pwd
      stream_output: false
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ here.stdout }}"

deployments:
  - name: daily
    entrypoint: flows.day_ahead:day_ahead
    description: Each afternoon, plan tomorrow.
    parameters: {site: null, home: null}
    schedules:
      - {cron: "0 15 * * *", timezone: America/St_Thomas, slug: daily}
    concurrency_limit: 1
    work_pool: {name: skerry}

  - name: daily
    entrypoint: flows.settlement:settlement
    description: Each morning, calculate what yesterday's plan cost on measured data.
    parameters: {site: null, home: null}
    schedules:
      - {cron: "0 6 * * *", timezone: America/St_Thomas, slug: daily}
    concurrency_limit: 1
    work_pool: {name: skerry}

  - name: hourly
    entrypoint: flows.catching_up:catch_up
    description: Plan today and tomorrow if they are due and have no plan, as after a power cut.
    parameters: {site: null, home: null}
    schedules:
      - {cron: "30 * * * *", slug: hourly}
    work_pool: {name: skerry}

  - name: on-request
    entrypoint: flows.replanning:replan
    description: Revise the rest of a day, from a given time and state.
    parameters: {site: null, home: null}
    concurrency_limit: 1
    work_pool: {name: skerry}

  - name: on-request
    entrypoint: flows.backtesting:backtest
    description: Plan and settle past days with scenarios, one forecast and perfect foresight.
    work_pool: {name: skerry}

  - name: on-request
    entrypoint: flows.simulation:simulate
    description: Simulate past days under standard dispatch strategies and skerry's plans.
    work_pool: {name: skerry}

  - name: on-request
    entrypoint: flows.tuning:tune
    description: Find better settings for a site's genset controller.
    work_pool: {name: skerry}

  - name: on-request
    entrypoint: flows.sizing:size
    description: Find what to buy, and its payback.
    work_pool: {name: skerry}

  - name: monthly
    entrypoint: flows.reviewing:review
    description: Review how the plants ran last month. List the site files, and make it active.
    parameters: {sites: [], home: null}
    schedules:
      - {cron: "0 7 2 * *", slug: monthly, active: false}
    work_pool: {name: skerry}

# A real site needs deployments under its own name, or they would replace another site's. Uncomment
# these, once for each site, and change the name, the tag, the site file, the times and the zone.
#
#  - name: north
#    entrypoint: flows.day_ahead:day_ahead
#    tags: [north]
#    parameters: {site: north.yaml}
#    schedules:
#      - {cron: "0 15 * * *", timezone: Atlantic/Canary, slug: daily}
#    concurrency_limit: 1
#    work_pool: {name: skerry}
#
#  - name: north
#    entrypoint: flows.settlement:settlement
#    tags: [north]
#    parameters: {site: north.yaml}
#    schedules:
#      - {cron: "0 6 * * *", timezone: Atlantic/Canary, slug: daily}
#    concurrency_limit: 1
#    work_pool: {name: skerry}
#
#  - name: north
#    entrypoint: flows.catching_up:catch_up
#    tags: [north]
#    parameters: {site: north.yaml}
#    schedules:
#      - {cron: "30 * * * *", slug: hourly}
#    work_pool: {name: skerry}
