title: Structural Reliability, Derived and Checked
author: the book's authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns:
  - _build
  - ".*"
  - "**/.*"
  - build
  - course
  - dist
  - rel_core
  - tests
  - "*.md"
  - book/appendix/_ledger
  # Solutions live here. Only the page that describes the assignments belongs to the site.
  - "book/assignments/[!i]*.md"
  - "book/assignments/**.ipynb"

execute:
  # "inline" runs a page as it is read, which lets its prose quote computed numbers.
  execute_notebooks: inline
  run_in_temp: true
  stderr_output: error
  timeout: 300

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

html:
  favicon: book/_static/favicon.svg

latex:
  latex_engine: xelatex
  latex_documents:
    targetname: structural-reliability.tex

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx_exercise
    - sphinx_multitoc_numbering
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  local_extensions:
    bookhooks: book/_ext
  config:
    # Where the book is published: https://github.com/OWNER/NAME, or the address of any other site.
    # The GitHub workflow needs none.
    book_address: ""
    language: en
    nb_execution_raise_on_error: true
    nb_eval_name_regex: ".*"
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_merge_streams: true
    default_role: code
    napoleon_use_ivar: true
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    add_module_names: false
    autodoc_member_order: bysource
    toc_object_entries: false
    math_numfig: true
    numfig_format: {section: Chapter %s}
    jblatex_load_imgconverter: false
    latex_additional_files: [book/_ext/latex/bbm.sty, book/_ext/latex/edition.sty]
    latex_use_xindy: false
    latex_table_style: [booktabs]  # Coloured rows are reported to crash newer LaTeX.
    latex_domain_indices: false
    latex_elements:
      papersize: a4paper
      fncychap: ""
      figure_align: H  # A figure inside a solution cannot float.
      extraclassoptions: oneside,openany
      preamble: \usepackage{edition}
      fvset: \fvset{fontsize=\small}
      printindex: ""
      releasename: ""
    html_use_index: false
    html_domain_indices: false
    html_context: {default_mode: auto}
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js, code-switch.js, answers.js]
    html_theme_options:
      navbar_persistent: []
      home_page_in_toc: true
      use_fullscreen_button: false
      pygments_light_style: a11y-high-contrast-light
      pygments_dark_style: a11y-high-contrast-dark
