format: jb-book
root: book/index
parts:
  - caption: Foundations
    numbered: 1
    chapters:
      - file: book/foundations/load_and_strength
  - caption: At one instant
    numbered: 1
    chapters:
      - file: book/instant/form
        sections:
          - file: book/instant/form_iteration
          - file: book/instant/sampling
      - file: book/instant/radial_division
        sections:
          - file: book/instant/radial_surfaces
          - file: book/instant/radial_choice
  - caption: Over a life of events
    numbered: 1
    chapters:
      - file: book/events/return_periods
        sections:
          - file: book/events/records
          - file: book/events/thresholds
      - file: book/events/load_combination
        sections:
          - file: book/events/load_combination_chain
          - file: book/events/load_combination_design
          - file: book/events/load_combination_pulses
  - caption: Along time and space
    numbered: 1
    chapters:
      - file: book/processes/rice
        sections:
          - file: book/processes/rice_spectra
      - file: book/processes/truss
        sections:
          - file: book/processes/truss_study
          - file: book/processes/truss_conditional
      - file: book/processes/column
        sections:
          - file: book/processes/column_crossings
          - file: book/processes/column_yield
          - file: book/processes/column_design
  - caption: From probability to decision
    numbered: 1
    chapters:
      - file: book/decisions/systems
        sections:
          - file: book/decisions/systems_redundancy
      - file: book/decisions/codes
        sections:
          - file: book/decisions/codes_calibration
          - file: book/decisions/codes_targets
      - file: book/decisions/existing
        sections:
          - file: book/decisions/existing_corrosion
          - file: book/decisions/existing_fatigue
      - file: book/decisions/costly
        sections:
          - file: book/decisions/costly_learning
  - caption: Putting it together
    numbered: 1
    chapters:
      - file: book/capstone/flood_gate
      - file: book/capstone/guide
      - file: book/assignments/index
  - caption: Appendices
    chapters:
      - file: book/appendix/notation
      - file: book/appendix/glossary
      - file: book/appendix/ledger
      - file: book/appendix/api
      - file: book/appendix/source
      - file: book/appendix/instructors
      - file: book/appendix/publishing
      - file: book/appendix/performance
      - file: book/appendix/contributing
      - file: book/appendix/bibliography
