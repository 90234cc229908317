# The site. The sidebar is the one statement of the pages' order: docs/conf.py reads it too.
project:
  type: website
  output-dir: _docs

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true
    html-math-method: mathml # needs no network

website:
  title: mfcokrig
  navbar:
    background: primary
    search: true
  sidebar:
    style: floating
    collapse-level: 2
    contents:
      - index.ipynb
      - section: Tutorials
        contents:
          - tutorials/first_emulator.ipynb
          - tutorials/own_simulator.ipynb
          - tutorials/regions.ipynb
          - tutorials/full_bayes.ipynb
          - tutorials/hazard_map.ipynb
      - section: Guide
        contents:
          - guide/which_model.ipynb
          - guide/files.ipynb
          - guide/large_meshes.ipynb
          - guide/from_r.ipynb
          - guide/departures.ipynb
          - guide/benchmarks.ipynb
          - guide/limits.ipynb
          - guide/contributing.ipynb
      - section: Studies
        contents:
          - studies/testbed.ipynb
          - studies/surge.ipynb
      - section: Reference
        href: reference.ipynb
        contents:
          - section: Runs and data
            contents:
              - components/data/runs.ipynb
              - components/data/designs.ipynb
              - components/data/dataset.ipynb
              - components/data/testbed.ipynb
              - components/data/surge.ipynb
              - components/data/errors.ipynb
          - section: Models
            contents:
              - components/models/recommended.ipynb
              - components/models/sep.ipynb
              - components/models/nonsep.ipynb
              - components/models/pp.ipynb
              - components/core/priors.ipynb
              - components/models/loading.ipynb
          - section: Predictions
            contents:
              - components/prediction/prediction.ipynb
              - components/analysis/scores.ipynb
              - components/analysis/validation.ipynb
              - components/analysis/regions.ipynb
              - components/analysis/curves.ipynb
              - components/analysis/functionals.ipynb
          - section: Files
            contents:
              - components/io/folders.ipynb
              - components/io/tables.ipynb
              - components/io/maxele.ipynb
              - components/io/mesh.ipynb
              - components/io/arrays.ipynb
              - components/io/storm_surge.ipynb
              - components/io/predictions.ipynb
              - components/cli.ipynb
              - components/demo.ipynb
          - section: Diagnostics and plots
            contents:
              - components/analysis/comparison.ipynb
              - components/analysis/level_diagnostics.ipynb
              - components/analysis/component_diagnostics.ipynb
              - components/analysis/maps.ipynb
              - components/analysis/exploration_plots.ipynb
              - components/analysis/error_plots.ipynb
              - components/analysis/trace_plots.ipynb
              - components/analysis/hazard_plots.ipynb
      - section: Internals
        href: internals.ipynb
        contents:
          - section: Data
            contents:
              - components/data/arguments.ipynb
              - components/data/summaries.ipynb
              - components/data/blocks.ipynb
              - components/data/columns.ipynb
              - components/data/locations.ipynb
              - components/data/dry.ipynb
              - components/data/matching.ipynb
              - components/data/levels.ipynb
          - section: Numerical core
            contents:
              - components/core/kernels.ipynb
              - components/core/bases.ipynb
              - components/core/gls.ipynb
              - components/core/process.ipynb
              - components/core/ordering.ipynb
              - components/core/cholesky.ipynb
          - section: Inference
            contents:
              - components/inference/mode.ipynb
              - components/inference/posterior.ipynb
              - components/inference/mcmc.ipynb
          - section: Prediction
            contents:
              - components/prediction/noise.ipynb
              - components/prediction/law.ipynb
              - components/prediction/marginals.ipynb
              - components/prediction/forecast.ipynb
          - section: The paper's models
            contents:
              - components/models/query.ipynb
              - components/models/storage.ipynb
              - components/models/model.ipynb
              - components/models/residuals.ipynb
              - components/models/parts.ipynb
              - components/models/ranges.ipynb
              - components/models/sep_likelihood.ipynb
              - components/models/nonsep_weights.ipynb
          - section: The recommended emulator
            contents:
              - components/core/warped.ipynb
              - components/core/tuning.ipynb
              - components/core/stacking.ipynb
              - components/core/censoring.ipynb
              - components/core/calibration.ipynb
              - components/models/held_out.ipynb
              - components/models/spread.ipynb
              - components/models/stage.ipynb
              - components/models/planning.ipynb
          - section: Files
            contents:
              - components/io/files.ipynb
              - components/io/fortran.ipynb
              - components/io/netcdf.ipynb
              - components/io/numerals.ipynb
              - components/io/cells.ipynb
              - components/io/matching.ipynb
              - components/io/outputs.ipynb
              - components/commands.ipynb
